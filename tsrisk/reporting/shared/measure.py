"""How much room text needs, before any browser has seen it."""

from functools import lru_cache
from unicodedata import east_asian_width

# In ems, a little over those of DejaVu Sans and Verdana, which are the widest of the usual fonts.
_WIDTHS = dict.fromkeys(" .,:;'!|/ijlIJ", 0.34) | dict.fromkeys("-()[]frt", 0.42) | dict.fromkeys("*cszxyvk", 0.58)
_WIDTHS |= dict.fromkeys("%mwMW@…", 1.0) | dict.fromkeys("<>+=−#&", 0.85)
BOLD = 1.16


@lru_cache(maxsize=4096)
def ems(text: str) -> float:
    return sum(
        _WIDTHS.get(own) or (1.0 if east_asian_width(own) in "WF" else 0.76 if own.isupper() else 0.64) for own in text
    )
