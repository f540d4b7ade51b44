"""The risk of positions, in money, and where it comes from.

`book_risk` is one day's, as a pure function of the history, the positions and the settings. `roll` gives the same rows.
"""

from tsrisk.forecasting.positions.risk import BookRisk, book_risk

__all__ = ["BookRisk", "book_risk"]
