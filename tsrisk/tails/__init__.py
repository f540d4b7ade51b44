"""A sample becomes a fitted tail with VaR, ES and intervals."""

from tsrisk.tails.fit import fit_tail
from tsrisk.tails.result import Tail

__all__ = ["Tail", "fit_tail"]
