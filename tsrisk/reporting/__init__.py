"""Plots, terminal tables, JSON and HTML reports."""
