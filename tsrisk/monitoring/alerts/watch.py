"""Raise and close the alerts of one ledger."""

import json
from math import isfinite
from typing import Any

from tsrisk.monitoring.ledger import Alert, Ledger


class Watch:
    def __init__(self, ledger: Ledger, run: int) -> None:
        self.ledger, self._run, self._open = ledger, run, ledger.alerts(only_open=True)

    def amount(self, value: float) -> str:
        fraction = self.ledger.is_fraction
        return f"{value:.2%}" if fraction else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    def open(self, kind: str) -> list[Alert]:
        return [own for own in self._open if own.kind == kind]

    def close_one(self, alert: Alert, date: str) -> None:
        self.ledger.close_alert(alert.key, date)
        self._open.remove(alert)

    def close(self, kind: str, date: str) -> None:
        for alert in self.open(kind):
            self.close_one(alert, date)

    def add(self, kind: str, date: str, severity: str, message: str, **figures: Any) -> Alert:
        """Beside any open ones of its kind."""
        plain = {name: None if isinstance(own, float) and not isfinite(own) else own for name, own in figures.items()}
        self._open.append(self.ledger.add_alert(date, kind, severity, message, json.dumps(plain), self._run))
        return self._open[-1]

    def alert(self, kind: str, date: str, severity: str, message: str, **figures: Any) -> None:
        """In place of any open ones of its kind."""
        self.close(kind, date)
        self.add(kind, date, severity, message, **figures)

    def condition(self, kind: str, date: str, holds: bool, severity: str, message: str, **figures: Any) -> None:
        if not holds:
            self.close(kind, date)
        elif not self.open(kind):
            self.add(kind, date, severity, message, **figures)
