"""Loss events become the law of a year's total: frequency, severity, their sum, and how it has moved."""

from tsrisk.annual.fit import annual_loss
from tsrisk.annual.result import AnnualLoss
from tsrisk.annual.total import YearTotal

__all__ = ["AnnualLoss", "YearTotal", "annual_loss"]
