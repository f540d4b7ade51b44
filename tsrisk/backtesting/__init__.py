"""Forecasts are judged, ours or anyone's."""

from tsrisk.backtesting.result import Backtest
from tsrisk.backtesting.run import backtest

__all__ = ["Backtest", "backtest"]
