"""What is worth an alert. A condition is raised when it begins and closed when it ends, so never twice.

The statistical alerts share a budget of 5% false alarms in ten years.
"""
