"""One filter fitted to a window, and the tails fitted to its residuals."""

from functools import cached_property
from typing import NamedTuple

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hac import Hac
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.pooled import PooledWindow
from tsrisk.filters.window import FilteredWindow, Outlook
from tsrisk.tails.bootstrap import Bootstrap
from tsrisk.tails.checks import check_tail, doubts
from tsrisk.tails.law import Law, Sample, TailOptions
from tsrisk.tails.methods import fit_law
from tsrisk.tails.predictive import PredictiveLaw


class FittedTail(NamedTuple):
    law: Law
    flags: Flags
    hac: Hac
    bootstrap: Bootstrap | None  # for a law with no influence series
    pooled: bool


class Fit:
    """`choices` are the sets of options that tails may be asked for, by their place."""

    def __init__(self, values: Array, spec: FilterSpec, choices: list[TailOptions], kernel: str) -> None:
        self.window, self._choices = FilteredWindow(values, spec), choices
        self._hac = Hac.default(self.window.residuals.size, kernel, long_memory=self.window.model is None)
        self._samples: dict[tuple[int, bool], Sample] = {}
        self._tails: dict[tuple[str, int], FittedTail] = {}

    @cached_property
    def _pooled(self) -> PooledWindow:
        return PooledWindow(self.window)

    def outlook_for(self, tail: FittedTail, outlook: Outlook) -> Outlook:
        return self._pooled.pool(outlook) if tail.pooled else outlook

    def tail(self, name: str, choice: int) -> FittedTail:
        if (name, choice) not in self._tails:
            self._tails[name, choice] = self._fit(name, choice)
        return self._tails[name, choice]

    def _fit(self, name: str, choice: int) -> FittedTail:
        """Only "blend" is adjusted for being a forecast. The other methods stay as published."""
        options, filtered = self._choices[choice], self.window.model is not None
        pooled = name == "blend" and filtered
        if (choice, pooled) not in self._samples:
            self._samples[choice, pooled] = Sample(
                (self._pooled if pooled else self.window).residuals, options, filtered
            )
        sample = self._samples[choice, pooled]
        try:
            law = fit_law(sample, "empirical" if self.window.constant else name)
            flags = law.flags
            if law.positive_gamma and options.k is not None:  # a k that was not chosen for its Pareto fit
                flags += doubts(law, check_tail(law, options.shift))
            law = PredictiveLaw(sample, law) if pooled else law
        except FitError:
            law, flags = fit_law(sample, "empirical"), ("tail_fallback",)
        bootstrap = None if law.has_influence else Bootstrap(law, name, options, int(self._hac.bandwidth))
        return FittedTail(law, self.window.flags + flags, self._hac, bootstrap, pooled)
