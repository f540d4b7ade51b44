"""The checked settings of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_level, check_switch, distinct
from tsrisk._memory import check_memory
from tsrisk.errors import InputError
from tsrisk.evt.hac import KERNELS
from tsrisk.filters.model import MIN_WINDOW, FilterSpec
from tsrisk.forecasting.methods import METHODS, any_takes_realized
from tsrisk.options import RollOptions, with_defaults
from tsrisk.tails.law import TailOptions
from tsrisk.tails.methods import METHODS as TAILS
from tsrisk.tails.methods import check_options_apply
from tsrisk.tails.nonparametric import check_within_sample


@dataclass(frozen=True)
class Settings:
    """Everything that a forecast depends on besides its window. These are `RollOptions`, once checked."""

    levels: tuple[float, ...]
    methods: tuple[str, ...]
    window: int
    expanding: bool
    refit_every: int
    position: str
    horizon: int
    paths: int
    confidence: float
    volatility: str | None
    lags: int
    distribution: str
    engine: str
    k: int | str | None
    estimator: str | None
    shift: float
    rho: float | str | None
    guard: bool
    kernel: str
    seed: int
    tail_window: int | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        return cls(**with_defaults(RollOptions, options))

    def __post_init__(self) -> None:
        checked = {
            "levels": tuple(check_level(level) for level in distinct("levels", self.levels)),
            "methods": tuple(check_choice("method", name, METHODS) for name in distinct("methods", self.methods)),
            "window": check_integer("window", self.window, MIN_WINDOW),
            "refit_every": check_integer("refit_every", self.refit_every, 1),
            "position": check_choice("position", self.position, ("long", "short")),
            "confidence": check_level(self.confidence, "confidence"),
            "horizon": check_integer("horizon", self.horizon, 1, 250),
            "paths": check_integer("paths", self.paths, 1000, 10_000_000),
            "kernel": check_choice("kernel", self.kernel, KERNELS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.horizon > 1:
            self._check_simulation()
        check_switch("expanding", self.expanding)
        if self.tail_window is not None:
            self._check_tail_window()
        self.filter_spec().check(self.window)
        options = replace(self.tail_options(), estimator=self.estimator)
        options.check(self.filter_spec().residual_count(self.window))
        check_options_apply(options, [METHODS[method].tail for method in self.methods], self.methods)

    def _check_simulation(self) -> None:
        if (needed := round(10 / (1 - max(self.levels)))) > self.paths:
            raise InputError(f"Level {max(self.levels):g} over several days needs at least {needed:,} paths (--paths).")
        if self.paths * self.horizon > 50_000_000:
            raise InputError(f"{self.paths:,} paths of {self.horizon} days would not fit in memory. Use fewer paths.")

    def _check_tail_window(self) -> None:
        object.__setattr__(self, "tail_window", check_integer("tail_window", self.tail_window, self.window))
        if self.expanding:
            raise InputError("An expanding window already gives the tail the whole past. Leave tail_window out.")
        if not any(TAILS[METHODS[method].tail].takes_k for method in self.methods):
            raise InputError("tail_window belongs to 'blend', 'ctm', 'uctm', 'upot' and 'pot'. Leave it out.")

    @property
    def takes_realized(self) -> bool:
        return any_takes_realized(self.methods, self.volatility)

    def first_read(self, day: int) -> int:
        """The first position that a refit for the one at `day` reads."""
        return 0 if self.expanding else max(0, day - (self.tail_window or self.window))

    @property
    def period(self) -> str:
        return "period" if self.horizon == 1 else f"{self.horizon} periods"

    def check_reach(self, n: int) -> None:
        """Refuse an empirical method at a level that lies beyond a window of `n` losses."""
        for method in self.methods:
            if TAILS[METHODS[method].tail].within_sample:
                check_within_sample(self.filter_spec(method).residual_count(n), 1 - max(self.levels), method)

    def simulation_bytes(self, realized: bool = True) -> int:
        """The ranks, the draws and their copy for each step, and a few numbers for each path."""
        return self.paths * ((32 + 8 * realized) * self.horizon + 100) if self.horizon > 1 else 0

    def check_memory(self, realized: bool) -> None:
        if self.horizon > 1:
            what, cure = f"{self.paths:,} paths of {self.horizon} periods", "Use fewer paths (--paths)."
            check_memory(self.simulation_bytes(realized), what, cure)

    def position_losses(self, losses: pd.Series) -> pd.Series:
        return 0.0 - losses if self.position == "short" else losses

    def last_window(self, losses: pd.Series) -> pd.Series:
        return self.position_losses(losses if self.expanding else losses.iloc[-self.window :])

    def filter_spec(self, method: str = "blend") -> FilterSpec:
        chosen: dict[str, Any] = {"volatility": self.volatility, "lags": self.lags, "distribution": self.distribution}
        return FilterSpec(**{**chosen, **METHODS[method].fixes}, engine=self.engine)

    def tail_options(self, method: str = "blend", level: float = 0.99) -> TailOptions:
        """Selectors keep k above n p. Levels from 0.975 up share one fit, and no level affects another.

        Under 0.8 no tail is that deep: such a level shares that fit too, and lies inside its threshold.
        """
        tail = TAILS[METHODS[method].tail]
        estimator = self.estimator if self.estimator in tail.estimators[1:] else None
        deepest = 1 - (level if 0.8 <= level < 0.975 else 0.975)
        return TailOptions(self.k, None, self.rho, self.guard, deepest, estimator, self.shift, self.seed)
