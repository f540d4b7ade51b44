"""`fit_tail`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer
from tsrisk._memory import check_memory
from tsrisk._words import count, listing
from tsrisk.errors import InputError, quietly, warn
from tsrisk.evt.hac import KERNELS, Hac
from tsrisk.options import Moment
from tsrisk.results import keeps_notes
from tsrisk.series.exposure import exposure_of, note_exposure
from tsrisk.series.facts import facts_of
from tsrisk.series.register import MIN_EVENTS, Register, open_register
from tsrisk.series.span import Span
from tsrisk.series.values import (
    Values,
    check_varies,
    clean_losses,
    float_series,
    neutral_order,
    sorted_by_size,
    to_array,
)
from tsrisk.tails.intervals import VARIANCES, Intervals
from tsrisk.tails.law import Sample, TailOptions
from tsrisk.tails.methods import METHODS, check_options_apply, fit_law
from tsrisk.tails.result import Tail

_SORTED = "The losses are sorted by size and not by time, so they are taken to be independent."
_STRAYS = "set no rate; their amounts are used"


@keeps_notes
def fit_tail(
    x: Values,
    method: str = "ctm",
    k: int | str | None = None,
    *,
    threshold: float | None = None,
    estimator: str | None = None,
    shift: float = 0.0,
    rho: float | str | None = None,
    guard: bool = True,
    variance: str = "hac",
    kernel: str = "bartlett",
    bandwidth: int | None = None,
    seed: int = 0,
    start: Moment = None,
    end: Moment = None,
    minimum: float | None = None,
    by: str | pd.Series | np.ndarray | Sequence[Hashable] | None = None,
) -> Tail:
    """Fit the upper tail of a sample of losses or residuals.

    Parameters
    ----------
    x : Series, array or list
        All observations, gains too, in time order: the intervals allow for serial dependence.
    method : str
        "ctm" (a Pareto tail), "uctm" (that, with less bias), "pot" (a GPD), "upot" (a GPD with a bias-corrected ES)
        or "blend" (the mean of "ctm" and "upot").
        For comparison: "empirical" (the sample average), "kernel" (that, smoothed),
        "trimmed", "brute-force" (simulation of a fitted GARCH), "mcneil-frey", "normal" or "student".
    k : int or str, optional
        The number of observations above the threshold, or the selector that chooses it (see `select_k`).
        By default "es-fit" for "ctm", and "forward-stop" for "pot" and "upot". "uctm" takes m^0.75 of the
        m positive values.
    threshold : float, optional
        The threshold itself, in place of `k`.
    estimator : str, optional
        For "ctm": "hill" (the default), "de-vries", "jackknife", "dekkers" or "pickands".
        For "pot": "mle" (the default), "wnls", "nls", "song", "medians", "pickands", "lme", "zhang",
        "zhang-stephens", "pwm", "pwm-unbiased" or "moments".
        For "brute-force", the shocks: "residuals" (the default) or "normal".
    shift : float
        Added to the sample before logs are taken, and taken off the results. Hill's estimate depends on
        where zero lies, and a shift can straighten its plot.
    rho : float or "estimate", optional
        The second-order parameter, which is negative. By default "uctm" and "upot" estimate it and selectors take -1.
    guard : bool
        Whether UPOT returns plain POT, flagged, where its correction is unreliable.
    variance : {"hac", "published", "bootstrap"}
        "hac" is the long-run variance of the influence series; an estimator that has none gets a block
        bootstrap with k held. "published" is the method's paper's. "bootstrap" repeats the choice of k too.
    kernel : {"bartlett", "parzen", "quadratic-spectral", "tukey-hanning"}
        Of the long-run variance.
    bandwidth : int, optional
        Of that kernel, and the bootstrap's block length up to n/10. For Bartlett's it is 3 √n by default, and 1
        assumes independent data.
    seed : int
        For bootstraps and simulations.
    start, end : str or date, optional
        Use only the losses in this span. For events it is also the time observed, on which `Tail.per_year` rests.
    minimum : float, optional
        The reporting floor of loss events: smaller ones are left out.
    by : str, Series or array, optional
        Each event's category, or the name of that column of a DataFrame. Each gets a tail, in `Tail.categories`.
    """
    if minimum is not None or by is not None:
        fit = partial(fit_tail, method=method, threshold=threshold, estimator=estimator, shift=shift, rho=rho)
        fit = partial(fit, guard=guard, variance=variance, kernel=kernel, seed=seed)
        return _of_a_register(open_register(x, by, Span.of(start, end), minimum), fit, k, bandwidth)
    check_choice("method", method, METHODS)
    check_choice("variance", variance, VARIANCES)
    check_choice("kernel", kernel, KERNELS)
    losses = clean_losses(Span.of(start, end).cut(float_series(x, "losses")), unique=False)
    values, facts = to_array(losses)[neutral_order(losses)], facts_of(losses)
    check_memory(200 * values.size, f"A tail of {values.size:,} losses")
    if values.size < 5:
        raise InputError(f"A tail needs at least 5 observations, and hundreds to be of use; got {values.size}.")
    check_varies(values)
    options = TailOptions(k, threshold, rho, guard, estimator=estimator, shift=shift, seed=seed)
    options.check(values.size)
    check_options_apply(options, [method])
    hac = Hac.default(values.size, kernel, long_memory=True)
    if sorted_by_size(losses):  # as they stand, all the large ones would be one cluster
        warn(_SORTED, serious=True)
        values, hac = np.random.default_rng(seed).permutation(values), Hac(kernel, 1.0)
    if bandwidth is not None:
        if variance == "published":
            raise InputError("bandwidth belongs to variance='hac'; the papers fix their own. Leave it out.")
        hac = Hac(kernel, float(check_integer("bandwidth", bandwidth, 1, values.size)))
    if facts.is_register and (exposure := exposure_of(losses, facts)):
        note_exposure(exposure, losses, _STRAYS)
    law = fit_law(Sample(values, options), method)
    return Tail(method, losses, options, Intervals(law, method, options, variance, hac), facts=facts)


def _of_a_register(register: Register, fit: partial[Tail], k: int | str | None, bandwidth: int | None) -> Tail:
    """Every part has the time observed of the whole, so a few large losses are not taken for a record with holes."""

    def tail_of(name: str | None, k: int | str | None) -> Tail:
        losses = register.part(name)
        with quietly():
            tail = fit(losses, k=k, bandwidth=bandwidth if name is None else bandwidth and min(bandwidth, len(losses)))
        return replace(tail, _per_year=register.per_year(name), facts=register.facts_of(name))

    whole, parts, reasons = tail_of(None, k), {}, dict[str, list[str]]()
    if sorted_by_size(whole.losses):
        warn(_SORTED, serious=True)
    if register.exposure is not None:
        note_exposure(register.exposure, register.losses, _STRAYS)
    for name in register.names:
        try:
            if (size := len(register.part(name))) < MIN_EVENTS:
                raise InputError(f"A category needs {MIN_EVENTS} losses.")
            parts[name] = tail_of(name, register.k_of(name, k))
        except InputError as error:
            reasons.setdefault(str(error), []).append(f"{name!r} ({count(size, 'event')})")
    for reason, names in reasons.items():
        warn(f"No tail for {listing(names)}. {reason}")
    return replace(whole, _categories=parts)
