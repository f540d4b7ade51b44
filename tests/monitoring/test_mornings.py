"""Any run of mornings: the store agrees with `roll` on the data as last given, or has said why not.

MORNINGS=200 in the environment makes a longer search.
"""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import tsrisk
from tests.monitoring.comparing import assert_same_rows, with_upcoming

OPTIONS = {"window": 100, "methods": "normal", "volatility": None, "levels": 0.99}
DAYS, NAMES, START = pd.bdate_range("2020-01-01", periods=260), ("a", "b", "c"), 104
series, overlaps = st.sampled_from(NAMES), st.sampled_from([2, 3, 6, 1000])


class Mornings(RuleBasedStateMachine):
    """`prices` is the vendor's table today, and `agreed` what the store should hold of each series."""

    @initialize(seed=st.integers(0, 99))
    def first_run(self, seed):
        self.folder = tempfile.TemporaryDirectory()
        self.monitor = tsrisk.Monitor(Path(self.folder.name) / "risk.db", **OPTIONS)
        steps = np.random.default_rng(seed).normal(0, 0.01, (len(DAYS), 3))
        self.prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), DAYS, NAMES)
        self.today, self.agreed, self.retired, self.issued = START, {}, set(), None
        self.send(["a", "b"], 1000)

    def teardown(self):
        if hasattr(self, "folder"):
            self.folder.cleanup()

    def table(self, name):
        return self.prices[name].iloc[: self.today].dropna()

    def send(self, names, overlap, revise=False):
        """Each series from `overlap` of its stored rows back. Returns the failures and the changes."""
        given = {}
        for name in names:
            known = self.agreed.get(name, self.table(name)[:0]).index
            given[name] = self.table(name)[known[-overlap] if len(known) >= overlap else None :]
        with warnings.catch_warnings(action="ignore"):
            try:
                update = self.monitor.update(given, "prices", revise=revise)
            except tsrisk.InputError as error:
                return dict.fromkeys(set(names) - self.retired, str(error)), ""
        assert set(update.added) | set(update.failures) == set(names) - self.retired
        self.agreed |= {name: self.table(name) for name in update.added}
        if update.changes:
            assert self.monitor.runs()["note"].iloc[-1] == " ".join(update.changes)
        return update.failures, " ".join(update.changes)

    def catch_up(self, name):
        if name in self.retired:
            self.monitor.restore(name)
            self.retired.remove(name)
        assert self.send([name], 1000)[0] == {}

    @rule(
        days=st.integers(0, 3), overlap=overlaps, late=st.sets(series, max_size=1), closed=st.sets(series, max_size=1)
    )
    def morning(self, days, overlap, late, closed):
        """With no new day the rows are repeats. A `late` series is missing from the input, and catches up later."""
        self.prices.loc[DAYS[self.today : self.today + days], list(closed)] = np.nan
        self.today += days
        assert self.send([name for name in self.agreed if name not in late], overlap) == ({}, "")

    @rule(name=series)
    def add_or_bring_back(self, name):
        self.catch_up(name)

    @rule(name=series)
    def retire(self, name):
        if name in self.agreed and name not in self.retired:
            self.monitor.retire(name)
            self.retired.add(name)
            assert name not in self.monitor.status()["series"].tolist()

    @rule(name=series, factor=st.sampled_from([0.1, 0.5, 0.995, 3.0]), overlap=overlaps, days=st.integers(0, 1))
    def rescale(self, name, factor, overlap, days):
        self.catch_up(name)
        self.prices[name] *= factor
        self.today += days
        failures, changes = self.send([name], overlap)
        assert not failures and f"{factor:g} times" in changes

    @rule(
        name=series,
        factor=st.sampled_from([0.1, 0.8, 10.0]),
        ticks=st.integers(1, 3),
        lead=st.integers(0, 2),
        wait=st.integers(0, 2),
    )
    def bad_ticks_and_their_correction(self, name, factor, ticks, lead, wait):
        """The correction begins `lead` rows before the first bad one, and comes after `wait` good ones."""
        self.catch_up(name)
        right, bad = self.prices[name].copy(), DAYS[self.today : self.today + ticks]
        self.prices.loc[bad, name] *= factor
        self.today += ticks + wait
        assert self.send([name], 2) == ({}, "")
        self.prices[name] = right
        self.corrects(name, lead + ticks + wait, str(bad[0].date()))

    @rule(name=series, factor=st.sampled_from([0.5, 0.99]), after=st.integers(1, 4), lead=st.integers(2, 4))
    def adjust_late(self, name, factor, after, lead):
        """A split or a dividend is first stored as a loss. Then the vendor adjusts the prices before it."""
        self.catch_up(name)
        day = DAYS[self.today]
        self.prices.loc[day:, name] *= factor
        self.today += after
        assert self.send([name], 2) == ({}, "")
        self.prices.loc[self.prices.index < day, name] *= factor
        self.corrects(name, lead + after, "restated on")

    @rule(name=series, back=st.integers(2, 20), lead=st.integers(1, 3), drop=st.booleans())
    def correct_or_drop_a_row(self, name, back, lead, drop):
        self.catch_up(name)
        day = self.table(name).index[-back]
        self.prices.loc[day, name] *= np.nan if drop else 1.002
        self.corrects(name, back + lead, str(day.date()))

    def corrects(self, name, overlap, refusal):
        assert refusal in self.send([name], overlap)[0][name]
        self.agrees_with_roll()
        failures, changes = self.send([name], overlap, revise=True)
        assert not failures and "restated" in changes and " times " not in changes

    @invariant()
    def agrees_with_roll(self):
        stored = self.monitor.forecasts()
        for name, prices in self.agreed.items():
            with warnings.catch_warnings(action="ignore"):
                rolled = tsrisk.roll(tsrisk.to_losses(prices), **OPTIONS)
            expected = with_upcoming(rolled)
            own = stored[stored["series"] == name].reset_index(drop=True)
            assert_same_rows(own, expected, rtol=1e-7, atol=1e-10)

    @invariant()
    def nothing_issued_is_lost(self):
        issued = set(map(tuple, self.monitor.forecasts(as_issued=True)[["series", "origin", "ES", "run"]].to_numpy()))
        assert issued >= (self.issued or set())
        self.issued = issued


TestMornings = Mornings.TestCase
TestMornings.settings = settings(
    max_examples=int(os.environ.get("MORNINGS", 8)), stateful_step_count=6, phases=[Phase.generate]
)
