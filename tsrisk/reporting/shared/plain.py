"""The terms, methods and flags that a first screen mentions, in words that need no glossary."""

from collections.abc import Iterable

import pandas as pd

from tsrisk.errors import FLAGS
from tsrisk.reporting.shared.words import in_words, percent

TAIL = "The tail is the largest losses. In a heavy tail, the worst stand far above the other large ones."
NOT_PARETO = "The largest losses do not fall off in the way that this method assumes, so do not rely on it."

_SCALED = "scales {} to the current volatility"
_METHODS = {
    "blend": "pools several estimates of the current volatility and of how far extreme losses go",
    "ctm": _SCALED.format("a power law, fitted to the largest past losses,"),
    "uctm": _SCALED.format("a power law, fitted to the largest past losses and corrected for bias,"),
    "pot": _SCALED.format("a curve fitted to the losses above a threshold"),
    "upot": _SCALED.format("a curve fitted to the losses above a threshold, corrected for bias where that is safe,"),
    "mcneil-frey": _SCALED.format("a curve fitted to the largest tenth of past losses"),
    "fhs": _SCALED.format("past losses"),
    "normal": _SCALED.format("a bell curve"),
    "student": _SCALED.format("a bell curve with heavy tails"),
    "skewt": _SCALED.format("a lopsided bell curve with heavy tails"),
    "kernel": _SCALED.format("a smoothed record of past losses"),
    "trimmed": _SCALED.format("past losses, with the largest replaced by a fitted curve,"),
    "ewma": "scales a bell curve to a moving average of recent volatility",
    "historical": "takes past losses as they were",
    "brute-force": "simulates a long history from a model of volatility",
}
_SIMPLER = "The usual model could not be fitted, so a simpler one stood in."
_UNMEASURED = "The highs and lows, or the measure of volatility that was given, could not be used."
_POOR_FIT = "A curve that was fitted to the largest losses does not match them well."
_CAUTIONS = {
    **dict.fromkeys(("filter_fallback", "volatility_fallback", "tail_fallback"), _SIMPLER),
    **dict.fromkeys(("realized_unused", "realized_leaks"), _UNMEASURED),
    **dict.fromkeys(("no_threshold_fits", "excludes_data", "not_gpd_from_zero"), _POOR_FIT),
    **dict.fromkeys(("no_interval", "irregular_fit"), "The data are too few or too irregular to give every range."),
    **dict.fromkeys(("selector_fallback", "false_minimum"), "It is unclear which losses should count as extreme."),
    "not_pareto": NOT_PARETO,
    "high_persistence": "In this model, a rise in volatility hardly ever fades.",
    "outlier": "One move is over 14 times the size of the rest, and distorts the model.",
    "capped_loss": "A move of over 10 times the volatility was counted as a smaller one in fitting the model.",
    "realized_mended": "On some days the highs and lows, or the measure of volatility given, were missing or wrong.",
    "stale_data": "Many of the values, or the last ten, repeat the one before: the data may be stale.",
    "constant_window": "Every recent loss is the same, so the figures are just that value.",
    "no_forecast": "The model could not be fitted or simulated, so a figure is missing.",
    "beyond_estimator": "Extreme losses may be larger than this method can ever report.",
    "few_exceedances": "The figures rest on fewer than 20 large losses.",
    "infinite_es": "Extreme losses are so large that the model puts no finite average on them.",
    "es_may_not_exist": "Extreme losses may be too large to have a finite average, so do not rely on ES.",
    "too_light": "A bell curve understates the large losses of these data.",
    "far_extrapolation": "So large a loss lies far beyond what a record of this length can show.",
    "infinite_moment": "The model puts no finite value on this.",
    "moment_may_not_exist": "This may have no finite value.",
    "negative_var": "The model foresees no loss at this level.",
    "es_below_var": "ES came out at or below VaR, so do not use it.",
}
_ROUTINE = {  # how a figure was reached, which leaves it no less sound
    *("arch_fallback", "k_clipped", "rho_fallback", "correction_limited", "untrimmed", "tied_threshold"),
    *("upot_guarded", "inside_threshold"),
}


def period(step: str, horizon: int) -> str:
    return step if horizon == 1 else f"{horizon}-{step} period"


def terms(level: float, step: str, with_es: bool = True, size: str = "loss") -> str:
    """`step` is what one loss covers, such as a day."""
    often = f"one {step} in {in_words(1 / (1 - level), 4)}"
    text = f"Value at risk (VaR) at {percent(level)} is the {size} that only {often} should exceed."
    return text + f" Expected shortfall (ES) is the average {size} when VaR is exceeded." * with_es


def method_words(method: str, filtered: bool = True) -> str:
    """What a forecasting method does, to follow its name or "a method that". Unless `filtered`, it scales nothing."""
    words = _METHODS.get(method, f"is called {method}")
    if filtered or method in ("mcneil-frey", "skewt", "ewma"):  # these bring their own filter
        return words
    if method == "blend":
        return "pools several estimates of how far extreme losses go"
    return words.replace("scales", "uses").removesuffix(" to the current volatility").rstrip(",")


def with_cautions(cells: pd.DataFrame) -> pd.DataFrame:
    """A table whose column of flags is put in plain words, or left out if none of them calls for any."""
    cautions = [" ".join(flag_cautions(flags.split(", "))) for flags in cells["Flags"]]
    return cells.drop(columns="Flags").assign(**({"Caution": cautions} if any(cautions) else {}))


def flag_cautions(flags: Iterable[str]) -> list[str]:
    """What a reader of the figures should know of their flags."""
    return list(dict.fromkeys(_CAUTIONS.get(flag, FLAGS[flag]) for flag in flags if flag and flag not in _ROUTINE))
