"""All that results and the statistics may ask of this package. They reach it through `results.reporting`."""

# ruff: noqa: F401
from tsrisk.reporting.annual.plots import plot_annual
from tsrisk.reporting.annual.report import write_annual
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.backtest.plots import plot_backtest
from tsrisk.reporting.backtest.report import write_backtest
from tsrisk.reporting.filter.plots import plot_volatility
from tsrisk.reporting.filter.report import write_filter
from tsrisk.reporting.forecast.plots import plot_forecasts
from tsrisk.reporting.forecast.report import write_forecasts
from tsrisk.reporting.monitor.report import write_dashboard
from tsrisk.reporting.tail.plots import plot_selection, plot_tail
from tsrisk.reporting.tail.report import write_tail
from tsrisk.reporting.tail.study import TailStudy
from tsrisk.reporting.trend.plots import plot_trend
from tsrisk.reporting.trend.report import write_trend
from tsrisk.reporting.trend.words import verdict as trend_verdict
from tsrisk.reporting.writing import write_frame
