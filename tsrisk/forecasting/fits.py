"""The filters and tails that are fitted to one window. Methods share whatever they have in common."""

from dataclasses import dataclass
from functools import cached_property, partial

from tsrisk.errors import FitError
from tsrisk.evt.hac import Hac
from tsrisk.filters.base import Days, Filter
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.window import FilteredWindow
from tsrisk.forecasting.express import LOWEST_LEVEL, RECIPES, Recipe
from tsrisk.forecasting.methods import METHODS, Method
from tsrisk.forecasting.one_day import Fit
from tsrisk.forecasting.settings import Settings
from tsrisk.tails.bootstrap import Bootstrap
from tsrisk.tails.checks import check_tail, doubts
from tsrisk.tails.law import Sample, TailOptions
from tsrisk.tails.methods import METHODS as TAILS
from tsrisk.tails.methods import fit_law
from tsrisk.tails.predictive import PredictiveLaw


@dataclass(frozen=True, eq=False)
class Task:
    """One fit, and the tail probabilities that are read from it. Tasks with an equal `..._key` share that work."""

    method: Method
    spec: FilterSpec
    options: TailOptions
    long_tail: bool  # whether its tail takes the `tail_window`
    recipe: Recipe | None  # if `express` can read it
    probabilities: list[float]

    @cached_property
    def filter_key(self) -> str:
        return repr((self.method.filter, self.spec))

    @cached_property
    def sample_key(self) -> str:
        return repr((self.options, self.long_tail))


def plan(settings: Settings) -> list[Task]:
    """In the order of the rows: by method, then level. Neighbouring levels with the same options share a task."""
    tasks: list[Task] = []
    for name in settings.methods:
        method, previous = METHODS[name], None
        long_tail = settings.tail_window is not None and TAILS[method.tail].takes_k
        for level in settings.levels:
            options = settings.tail_options(name, level)
            defaults = (options.k, options.estimator, options.shift, options.guard) == (None, None, 0, True)
            usual = defaults and settings.horizon == 1 and settings.kernel == "bartlett" and level >= LOWEST_LEVEL
            if (options, recipe := RECIPES.get(method.tail) if usual else None) != previous:
                tasks.append(Task(method, settings.filter_spec(name), options, long_tail, recipe, []))
            tasks[-1].probabilities.append(1 - level)
            previous = options, recipe
    return tasks


class Fitter:
    """`history` ends with the `window`, and is longer if the tail is."""

    def __init__(self, window: Days, history: Days, kernel: str) -> None:
        self._window, self._history, self._kernel = window, history, kernel
        self._plains: dict[FilterSpec, FilteredWindow] = {}
        self._filters: dict[str, Filter] = {}
        self._samples: dict[tuple[Filter, str], Sample] = {}
        self._fits: dict[Task, Fit] = {}

    def _plain(self, spec: FilterSpec) -> FilteredWindow:
        if (found := self._plains.get(spec)) is None:
            found = self._plains[spec] = FilteredWindow(self._window.losses, spec)
        return found

    def filter(self, task: Task) -> Filter:
        if (found := self._filters.get(task.filter_key)) is None:
            found = task.method.filter(self._window, task.spec, partial(self._plain, task.spec))
            self._filters[task.filter_key] = found
        return found

    def sample(self, window: Filter, task: Task) -> Sample:
        if (found := self._samples.get(key := (window, task.sample_key))) is None:
            residuals = window.residuals
            if task.long_tail and not window.constant:
                residuals = window.longer_residuals(self._history, self._window.losses.size)
            found = self._samples[key] = Sample(residuals, task.options, window.model is not None)
        return found

    def hac(self, window: Filter, n: int) -> Hac:
        return Hac.default(n, self._kernel, window.model is None)

    def fit(self, window: Filter, task: Task) -> Fit:
        if (found := self._fits.get(task)) is None:
            found = self._fits[task] = self._fit(window, task)
        return found

    def _fit(self, window: Filter, task: Task) -> Fit:
        sample, options = self.sample(window, task), task.options
        try:
            law = fit_law(sample, "empirical" if window.constant else task.method.tail)
            flags = law.flags
            if law.positive_gamma and options.k is not None:  # a k that was not chosen for its Pareto fit
                flags += doubts(law, check_tail(law, options.shift))
            law = task.method.adjust(sample, law, window)
            law = PredictiveLaw(sample, law) if task.method.predicts(window) else law
        except FitError:
            law, flags = fit_law(sample, "empirical"), ("tail_fallback",)
        hac = self.hac(window, sample.n)
        bootstrap = None if law.has_influence else Bootstrap(law, task.method.tail, options, int(hac.bandwidth))
        return Fit(window, law, window.flags + flags, hac, bootstrap)
