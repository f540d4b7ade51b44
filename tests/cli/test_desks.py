"""A bank's layouts and Basel's desk rules. The expected counts come straight from the simulated columns."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import typer.main
from scipy import stats
from typer.testing import CliRunner

import tsrisk
from benchmarks.desks import DATES, agreement, desk, hits
from tsrisk.backtesting.frtb import attribution_zone
from tsrisk.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
DESKS = {"USD Rates": desk(4, 1e6), "EUR Rates": desk(2, 1e4, leak=1.0), "Equity Vol": desk(3, 1e5, stretch=2.0)}
STACKED = pd.concat(DESKS, names=["Trading Desk"]).reset_index("Trading Desk")
WIDE = pd.concat(DESKS, axis=1)
MERGED = f",{',,,,,'.join(DESKS)},,,,\n{',P&L,,,VaR,' * 3}\nDate{',Hypo,Actual,Risk-theoretical,99%,97.5%' * 3}\n"
ONE = DESKS["USD Rates"]


def evaluate(path, *arguments):
    result = CliRunner().invoke(app, ["evaluate", str(path), *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def read(table, **options):
    return tsrisk.read_forecasts(io.StringIO(table.to_csv()), **options)


def counts(frame):
    return (frame["loss"] > frame["VaR"]).groupby([frame["series"], frame["level"]]).sum().to_dict()


def flat(pattern, **spellings):
    names = {"Hypothetical P&L": "HPL", "Actual P&L": "APL"} | spellings
    return WIDE.set_axis([pattern.format(desk=own, field=names.get(field, field)) for own, field in WIDE], axis=1)


def workbook(path, sheets):
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"About": ["Backtesting pack"]}).to_excel(writer, sheet_name="Cover", index=False)
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)


LAYOUTS = {
    "stacked": STACKED.to_csv,
    "stacked under any name": STACKED.rename(columns={"Trading Desk": "Unit"}).assign(Ccy="EUR").iloc[::-1].to_csv,
    "a row for each P&L": STACKED.melt(
        ["Trading Desk", "VaR 99%", "VaR 97.5%"], var_name="Type", value_name="P&L", ignore_index=False
    ).to_csv,
    "two header rows": WIDE.to_csv,
    "fields above desks": WIDE.swaplevel(axis=1).to_csv,
    "three header rows, merged": lambda path: path.write_text(MERGED + WIDE.to_csv(header=False)),
    "prefixes": flat("{desk} {field}").to_csv,
    "suffixes": flat("{field}_{desk} (k)", **{"Hypothetical P&L": "Clean PnL", "Actual P&L": "Dirty PnL"}).to_csv,
    "sheets": lambda path: workbook(path, DESKS),
    "a sheet for each year": lambda path: workbook(
        path, {f"{y}": own for y, own in STACKED.groupby(STACKED.index.year)}
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table_of_desks(tmp_path, layout):
    path = tmp_path / ("bank.xlsx" if "sheet" in layout else "bank.csv")
    LAYOUTS[layout](path)
    rows = json.loads(evaluate(path, "--rules", "frtb", "--format", "json").stdout)["desks"]
    assert sorted(row["desk"] for row in rows) == sorted(DESKS)
    for row in rows:
        year = DESKS[row["desk"]].tail(250)
        for suffix, var in (("99", "VaR 99%"), ("975", "VaR 97.5%")):
            both = [hits(year, pnl, var) for pnl in ("Hypothetical P&L", "Actual P&L")]
            assert [row[f"{name}_{suffix}"] for name in ("hypothetical", "actual", "exceptions")] == [*both, max(both)]
        assert row["within_limits"] is (row["desk"] == "USD Rates")
        pair = year["Hypothetical P&L"], year["RTPL"]
        assert [row["spearman"], row["ks"]] == pytest.approx([stats.spearmanr(*pair)[0], stats.ks_2samp(*pair)[0]])


@pytest.mark.parametrize(
    ("spearman", "ks", "zone"),
    [
        (0.81, 0.088, "green"),
        (0.8, 0.05, "amber"),
        (0.9, 0.09, "amber"),
        (0.7, 0.12, "amber"),
        (0.69, 0, "red"),
        (1, 0.124, "red"),
    ],
)
def test_the_attribution_zones_are_those_of_mar32(spearman, ks, zone):
    assert attribution_zone(spearman, ks) == zone


@pytest.mark.parametrize(
    ("blanks", "within", "multiplier"), [(4, True, 1.5), (5, True, 1.7), (9, True, 1.92), (12, True, 2), (13, False, 2)]
)
def test_a_blank_is_an_exception_for_the_limits_and_the_multiplier_of_mar32(blanks, within, multiplier):
    table = ONE.assign(**{"VaR 99%": 1e7})
    table.loc[DATES[100 : 100 + blanks], "Actual P&L"] = np.nan
    row = tsrisk.backtest(read(table), rules="frtb").desks.iloc[0]
    found = row[["hypothetical_99", "exceptions_99", "within_limits", "multiplier"]]
    assert found.tolist() == [0, blanks, within, multiplier]


def test_what_the_data_cannot_settle_is_left_open():
    short, lone = (tsrisk.backtest(read(own)).desks.iloc[0] for own in (ONE.head(200), ONE.iloc[:, [0, 3]]))
    assert short[["within_limits", "attribution_zone", "multiplier"]].isna().all() and "200 days" in short["note"]
    assert lone[["within_limits", "exceptions_975", "spearman"]].isna().all() and "no VaR at 97.5%" in lone["note"]
    with pytest.raises(tsrisk.InputError, match="one-day forecasts of daily P&L"):
        tsrisk.backtest(read(ONE.iloc[::5]), rules="frtb")


def test_the_books_of_one_desk_are_not_taken_for_its_two_pnls():
    books = [read(own.iloc[:, [0, 3]]).assign(series=name, desk="All") for name, own in DESKS.items()]
    desks = tsrisk.backtest(pd.concat(books[1:])).desks.set_index("desk")["exceptions_99"]
    assert desks.to_dict() == {name: hits(DESKS[name].tail(250)) for name in list(DESKS)[1:]}


def test_a_chosen_column_meets_only_its_own_forecasts():
    found = counts(read(flat("{desk} {field}"), column="EUR Rates APL"))
    own = DESKS["EUR Rates"]
    assert list(found.values()) == [hits(own, "Actual P&L", "VaR 97.5%"), hits(own, "Actual P&L")]


def test_the_var_of_a_desk_with_no_pnl_is_not_taken_for_a_model():
    with pytest.warns(tsrisk.TsriskWarning, match="Did not use EUR Rates VaR 99%"):
        frame = read(flat("{desk} {field}")[["USD Rates HPL", "USD Rates VaR 99%", "EUR Rates VaR 99%"]])
    assert list(counts(frame).values()) == [hits(ONE)]


def test_each_horizon_meets_its_own_pnl_and_the_rest_is_named(tmp_path):
    pnl, var = ONE["Actual P&L"], ONE["VaR 99%"]
    table = pd.DataFrame(
        {"P&L": pnl, "VaR 99%": var, "10d VaR 99%": 3 * var, "Stressed VaR 99%": var, "VaR limit": 5e6}
    )
    table.to_csv(tmp_path / "one.csv")
    result = evaluate(tmp_path / "one.csv", "--format", "json")
    assert "Did not use 10d VaR 99%" in result.stderr and "Did not use Stressed VaR 99%, VaR limit" in result.stderr
    assert [row["exceedances"] for row in json.loads(result.stdout)["summary"]] == [hits(table, "P&L")]

    table["10d P&L"] = pnl.rolling(10).sum().shift(-9)
    table.to_csv(tmp_path / "two.csv")
    result = evaluate(tmp_path / "two.csv", "--format", "json", "--report", tmp_path / "r.html")
    found = [(row["horizon"], row["exceedances"], row["missing"]) for row in json.loads(result.stdout)["summary"]]
    assert found == [(1, hits(table, "P&L"), 0), (10, hits(table, "10d P&L", "10d VaR 99%"), 0)]


def test_rugarch_is_read_and_levels_pair_with_their_columns(tmp_path):
    table = pd.DataFrame({"alpha(1%)": -ONE["VaR 99%"], "alpha(2.5%)": -ONE["VaR 97.5%"], "realized": ONE.iloc[:, 0]})
    expected = [hits(ONE, var="VaR 97.5%"), hits(ONE)]
    assert list(counts(read(table)).values()) == expected
    table.set_axis(["VaR_1", "VaR_b", "pnl"], axis=1).to_csv(tmp_path / "t.csv")
    flags = ["--var", "VaR_b", "--level", "0.975", "--var", "VaR_1", "--level", "0.99", "--format", "csv"]
    rows = pd.read_csv(io.StringIO(evaluate(tmp_path / "t.csv", *flags).stdout))
    assert (rows["level"].tolist(), rows["exceedances"].tolist()) == ([0.975, 0.99], expected)
    assert "only the last is used" in evaluate(tmp_path / "t.csv", *flags[2:]).stderr


@pytest.mark.parametrize("command", typer.main.get_command(app).commands.values(), ids=lambda command: command.name)
def test_no_repeated_option_loses_a_value_in_silence(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    single = [own for own in command.params if own.opts[0].startswith("--") and not own.multiple]
    arguments = [word for own in single for word in ([own.opts[0]] if own.is_flag else [own.opts[0], "1"]) * 2]
    said = CliRunner().invoke(app, [command.name, "absent.csv", *arguments]).stderr
    assert set(re.findall(r"Note: (\S+).* was given 2 times", said)) == {own.opts[0] for own in single}


def test_a_true_failure_is_not_blamed_on_the_sign_or_the_level():
    summary = tsrisk.backtest(read(DESKS["EUR Rates"], column="Actual P&L")).summary
    assert (summary["verdict"] == "reject").all() and not summary["note"].str.contains("?", regex=False).any()


def test_the_report_has_all_desks_first_and_gives_each_its_own_notes_and_exceptions(tmp_path):
    table = flat("{desk} {field}").filter(regex="HPL|99")
    table.loc[DATES[200], "USD Rates VaR 99%"] = np.nan
    table.to_csv(tmp_path / "t.csv")
    evaluate(tmp_path / "t.csv", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    _, top, *boxes = page.partition("</section>")[0].split('<div class="verdict ')
    assert "These figures rest on doubtful data" in top
    assert all(name in top for name in DESKS) and "there are too many exceedances" in top
    assert [(box.partition('"')[0], "Mind the data" in box) for box in boxes] == [
        ("caution", True),
        ("pass", False),
        ("reject", False),
    ]
    worst = (-table["Equity Vol HPL"] - table["Equity Vol VaR 99%"]).idxmax()
    listed = page.partition("<h2>Exceptions</h2>")[2]
    assert re.search(f"{worst.date()}.*{-table.at[worst, 'Equity Vol HPL']:,.0f}", listed)
    assert page.count("do not apply") == 1 and "not run<" not in page and "rule of 1996" in page


def test_the_study_of_desks_finds_what_it_put_in():
    assert agreement(1)["Right"].all()
