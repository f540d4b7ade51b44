"""What one run of a monitor did."""

from dataclasses import dataclass

import pandas as pd

from tsrisk._words import count
from tsrisk.monitoring.options import needing_attention
from tsrisk.results import Printable


@dataclass(frozen=True, repr=False, eq=False)
class Update(Printable):
    """What `Monitor.update` returns.

    Attributes
    ----------
    run : int or None
        Its number in the log. None if it changed nothing, and so was not logged.
    added : dict
        The number of new observations of each series that was updated.
    alerts : DataFrame
        Those that this run raised, without the backfilled ones.
    failures : dict
        Why a series was not updated.
    status : DataFrame
        See `Monitor.status`.
    changes : tuple of str
        What altered the meaning of stored data, such as a revision, a rescaling or a new limit. The log has them too.
    undelivered : DataFrame or None
        The alerts, of this run or an earlier one, that the webhook could not be told of.
    """

    run: int | None
    added: dict[str, int]
    alerts: pd.DataFrame
    failures: dict[str, str]
    status: pd.DataFrame
    severity: str
    changes: tuple[str, ...] = ()
    undelivered: pd.DataFrame | None = None

    @property
    def needs_attention(self) -> bool:
        """Whether any new or undelivered alert has at least the chosen severity."""
        return any(needing_attention(own, self.severity) for own in (self.alerts, self.undelivered) if own is not None)

    def _heading(self) -> str:
        added = f"Added {count(sum(self.added.values()), 'observation')} to {len(self.added):,} series"
        failed = f" {len(self.failures):,} failed." if self.failures else ""
        outcome = f"{'Nothing new' if self.run is None else added}; {count(len(self.alerts), 'new alert')}.{failed}"
        unsent = [] if self.undelivered is None else [f"{count(len(self.undelivered), 'alert')} could not be posted."]
        return "\n".join([outcome, *unsent, *self.changes])

    def _table(self) -> pd.DataFrame:
        return self.status
