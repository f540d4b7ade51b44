"""The table of forecast methods, and the checked settings of a run."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_level, check_switch
from tsrisk.errors import InputError
from tsrisk.filters.model import MIN_WINDOW, FilterSpec
from tsrisk.tails.baselines import check_within_sample
from tsrisk.tails.fit import THRESHOLD_METHODS
from tsrisk.tails.law import TailOptions

# Each method's tail, and its filter where that is not the chosen one.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in THRESHOLD_METHODS},
    "mcneil-frey": ("mcneil-frey", {"volatility": "garch", "lags": 1, "distribution": "normal"}),
    "fhs": ("empirical", {}),
    "normal": ("normal", {}),
    "student": ("student", {}),
    "historical": ("empirical", {"volatility": None}),
}
BASELINES = tuple(name for name in METHODS if name not in THRESHOLD_METHODS)


def _distinct(name: str, given: Any) -> tuple[Any, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    values = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not values:
        raise InputError(f"{name} is empty. Give at least one.")
    return tuple(value for i, value in enumerate(values) if value not in values[:i])


@dataclass(frozen=True)
class Settings:
    """Everything that a forecast depends on besides its window. See `roll` for the fields."""

    levels: tuple[float, ...]
    methods: tuple[str, ...]
    window: int
    expanding: bool
    refit_every: int
    position: str
    horizon: int
    confidence: float
    volatility: str | None
    lags: int
    distribution: str
    engine: str
    k: int | str | None
    rho: float | None
    guard: bool

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "Settings":
        """Pick the settings out of a call's arguments."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        checked = {
            "levels": tuple(check_level(level) for level in _distinct("levels", self.levels)),
            "methods": tuple(check_choice("method", name, METHODS) for name in _distinct("methods", self.methods)),
            "window": check_integer("window", self.window, MIN_WINDOW),
            "refit_every": check_integer("refit_every", self.refit_every, 1),
            "position": check_choice("position", self.position, ("long", "short")),
            "confidence": check_level(self.confidence, "confidence"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.horizon != 1:
            raise InputError(f"Forecasts are for one period ahead, so horizon must be 1; got {self.horizon!r}.")
        if self.k is not None and not set(self.methods) & set(THRESHOLD_METHODS):
            raise InputError(f"k belongs to {', '.join(THRESHOLD_METHODS)}; the baselines take none. Leave it out.")
        check_switch("expanding", self.expanding)
        self.filter_spec().check(self.window)
        self.tail_options().check(self.filter_spec().residual_count(self.window))

    def check_reach(self, n: int) -> None:
        """Refuse an empirical method at a level that lies beyond a window of `n` losses."""
        for method in self.methods:
            if METHODS[method][0] == "empirical":
                check_within_sample(self.filter_spec(method).residual_count(n), 1 - max(self.levels), method)

    def position_losses(self, losses: pd.Series) -> pd.Series:
        return 0.0 - losses if self.position == "short" else losses

    def last_window(self, losses: pd.Series) -> pd.Series:
        return self.position_losses(losses if self.expanding else losses.iloc[-self.window :])

    def filter_spec(self, method: str = "blend") -> FilterSpec:
        chosen: dict[str, Any] = {"volatility": self.volatility, "lags": self.lags, "distribution": self.distribution}
        return FilterSpec(**chosen | METHODS[method][1], engine=self.engine)

    def tail_options(self, level: float = 0.99) -> TailOptions:
        """Selectors keep k above n p. Levels from 0.975 up share one fit, and no level affects another.

        Under 0.8 no tail is that deep: such a level shares that fit too, and lies inside its threshold.
        """
        return TailOptions(self.k, None, self.rho, self.guard, 1 - (level if 0.8 <= level < 0.975 else 0.975))
