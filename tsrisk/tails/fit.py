"""The table of tail methods, and `fit_tail`."""

from collections.abc import Callable
from typing import Any

from tsrisk._checks import check_choice, check_integer
from tsrisk.errors import InputError
from tsrisk.evt.hac import default_bandwidth
from tsrisk.io.series import check_varies, clean_losses, to_array
from tsrisk.tails.baselines import EmpiricalLaw, NormalLaw, StudentLaw
from tsrisk.tails.blend import BlendedLaw
from tsrisk.tails.ctm import ParetoLaw
from tsrisk.tails.law import Law, Sample, TailOptions
from tsrisk.tails.pot import GpdLaw, mcneil_frey
from tsrisk.tails.result import Tail
from tsrisk.tails.upot import CorrectedGpdLaw

# Methods that take k or a threshold. Each is also a method of `roll`, under the same name.
THRESHOLD_METHODS: dict[str, Callable[[Sample], Law]] = {
    "blend": lambda sample: BlendedLaw(sample, fit_law(sample, "ctm"), fit_law(sample, "upot")),
    "ctm": ParetoLaw,
    "upot": CorrectedGpdLaw,
    "pot": GpdLaw,
}
METHODS: dict[str, Callable[[Sample], Law]] = {
    **THRESHOLD_METHODS,
    "mcneil-frey": mcneil_frey,
    "empirical": EmpiricalLaw,
    "normal": NormalLaw,
    "student": StudentLaw,
}


def fit_law(sample: Sample, method: str) -> Law:
    """Fit `method`, or reuse the fit that the sample already has."""
    if method not in sample.laws:
        sample.laws[method] = METHODS[method](sample)
    return sample.laws[method]


def fit_tail(
    x: Any,
    method: str = "ctm",
    k: int | str | None = None,
    *,
    threshold: float | None = None,
    rho: float | None = None,
    guard: bool = True,
    variance: str = "hac",
    bandwidth: int | None = None,
) -> Tail:
    """Fit the upper tail of a sample of losses or residuals.

    Parameters
    ----------
    x : Series, array or list
        All observations, gains too, in time order: the intervals allow for serial dependence.
    method : str
        "ctm" (Hill and Weissman), "pot" (a GPD), "upot" (a GPD with a bias-corrected ES) or "blend" (the
        mean of "ctm" and "upot"). For comparison: "mcneil-frey", "empirical", "normal" or "student".
    k : int or str, optional
        The number of observations above the threshold, or the selector that chooses it (see `select_k`).
        By default "es-fit" for "ctm", and "forward-stop" for "pot" and "upot".
    threshold : float, optional
        The threshold itself, in place of `k`.
    rho : float, optional
        UPOT's second-order parameter, which is negative. By default it is estimated.
    guard : bool
        Whether UPOT returns plain POT, flagged, where its correction is unreliable.
    variance : {"hac", "published"}
        Standard errors from the long-run variance of the influence series, or as the method's paper has them.
    bandwidth : int, optional
        The Bartlett bandwidth of "hac". By default 1.3 √n; 1 assumes independent data.
    """
    check_choice("method", method, METHODS)
    check_choice("variance", variance, ("hac", "published"))
    values = to_array(clean_losses(x, unique=False))
    if values.size < 5:
        raise InputError(f"A tail needs at least 5 observations, and hundreds to be of use; got {values.size}.")
    check_varies(values)
    options = TailOptions(k, threshold, rho, guard)
    options.check(values.size)
    if method not in THRESHOLD_METHODS and (k is not None or threshold is not None):
        raise InputError(f"method={method!r} takes no k or threshold. Leave it out, or use 'ctm', 'pot' or 'upot'.")
    if method not in ("upot", "blend") and (rho is not None or not guard):
        raise InputError(f"rho and guard belong to 'upot' and 'blend', not to {method!r}. Leave them out.")
    if bandwidth is not None and variance == "published":
        raise InputError("bandwidth belongs to variance='hac'; the papers fix their own. Leave it out.")
    width = (
        default_bandwidth(values.size) if bandwidth is None else check_integer("bandwidth", bandwidth, 1, values.size)
    )

    law = fit_law(Sample(values, options), method)
    if variance == "published" and law.published_gamma_error() is None:
        raise InputError(f"No paper gives a variance for method={method!r}. Use variance='hac'.")
    return Tail(method, variance, int(width), law)
