"""Filter plus tail, once or rolling."""

from tsrisk.forecasting.result import Forecasts
from tsrisk.forecasting.run import forecast, roll

__all__ = ["Forecasts", "forecast", "roll"]
