"""A monitor's settings: the model, which a store keeps for good, and the policy for alerts, which may change."""

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_number
from tsrisk.errors import InputError
from tsrisk.forecasting.settings import Settings
from tsrisk.options import StoredOptions, declared

SEVERITIES = ("info", "warning", "critical")
OTHERS = "*"  # among settings by series: those that are not named


@dataclass(frozen=True)
class Policy:
    """`PolicyOptions` as they are logged."""

    severity: str
    es_limit: float | dict[str, float | None] | None
    max_age: int | None

    def __post_init__(self) -> None:
        check_choice("severity", self.severity, SEVERITIES)
        if self.max_age is not None:
            object.__setattr__(self, "max_age", check_integer("max_age", self.max_age, 0))

    def limit_of(self, series: str) -> float | None:
        return for_series(self.es_limit, series)


def needing_attention(alerts: pd.DataFrame, severity: str) -> bool:
    return bool(alerts["severity"].isin(SEVERITIES[SEVERITIES.index(severity) :]).any())


def for_series(given: Any, series: str) -> Any:
    """From one setting for all, or from settings by name."""
    return given.get(series, given.get(OTHERS)) if isinstance(given, Mapping) else given


def checked_choices(name: str, given: Any, choices: Collection[str]) -> str | dict[str, str] | None:
    """One for all, or one for each series by name."""
    if isinstance(given, Mapping):
        return {str(series): check_choice(name, own, choices) for series, own in given.items()}
    return None if given is None else check_choice(name, given, choices)


@dataclass(frozen=True)
class Model:
    settings: Settings
    minimum: float | None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Model":
        settings, minimum = Settings.of(given), given.get("minimum")
        settings.check_reach(settings.window)
        return cls(settings, None if minimum is None else check_number("minimum", minimum))

    def as_dict(self) -> dict[str, Any]:
        """As JSON gives it back."""
        every = asdict(self.settings) | {"minimum": self.minimum}
        return json.loads(
            json.dumps({name: every[name] for name in declared(StoredOptions)}, default=lambda number: number.item())
        )

    def differences(self, old: "Model") -> list[str]:
        if self == old:
            return []
        now, was = self.as_dict(), old.as_dict()
        return [f"{name} is {now[name]!r}, not {was[name]!r}" for name in now if now[name] != was[name]]


@lru_cache(maxsize=64)
def stored_model(text: str, side: str) -> Model:
    return Model.of(json.loads(text) | {"position": side})


def check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for name in given:
        try:
            check_choice("A setting", name, known)
        except InputError as error:
            raise InputError(f"{where} has the unknown setting {name!r}. {error}") from None
