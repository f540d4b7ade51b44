"""The notebook and the examples run, and the manual lists what the code has."""

import ast
import json
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer.main
from typer.testing import CliRunner

import tsrisk
from scripts.api_reference import reference
from tsrisk.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(root, tmp_path, monkeypatch):
    """The example data, with the prices cut to their last 1,100 days. Bootstraps are cut short too."""
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 10)
    monkeypatch.setattr("tsrisk.annual.amounts.RESAMPLES", 9)
    shutil.copytree(root / "data", tmp_path / "data")
    for path in (tmp_path / "data" / "sp500.csv", tmp_path / "data" / "nasdaq.csv"):
        header, *rows = path.read_text().splitlines(keepends=True)
        path.write_text("".join([header, *rows[-1100:]]))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "pictures", "report", "words"),
    [
        ("backtest", 2, "sp500.html", "The forecasts"),
        ("tail", 4, "danish.html", "The tail is heavy"),
        ("trend", 6, "danish_trend.html", "Is the tail heavier?"),
    ],
)
def test_the_notebooks_run(root, checkout, monkeypatch, name, pictures, report, words):
    """As Jupyter would: each cell's last expression is displayed, and its figures are drawn."""
    (folder := checkout / "notebooks").mkdir()
    monkeypatch.chdir(folder)
    cells = json.loads((root / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]
    names, drawn = {}, 0
    plt.close("all")
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        tree = ast.parse(source)
        last = ast.unparse(tree.body.pop()) if isinstance(tree.body[-1], ast.Expr) else "None"
        exec(compile(tree, name, "exec"), names)
        shown = eval(last, names)
        assert getattr(shown, "_repr_html_", shown.__repr__)()
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
            drawn += 1
        plt.close("all")
    assert drawn == pictures
    assert words in (folder / report).read_text(encoding="utf-8")


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(checkout, page):
    names = {}
    for block in examples(page, "python"):
        exec(block, names)
    assert any(
        isinstance(value, tsrisk.Backtest | tsrisk.Trend | tsrisk.Update | tsrisk.AnnualLoss)
        for value in names.values()
    )


def test_the_commands_run(root, checkout):
    lines = [line for page in PAGES for block in examples(page, "sh") for line in block.splitlines()]
    commands = list(dict.fromkeys(line for line in lines if line.startswith("tsrisk ")))
    assert len(commands) > 10
    for command in commands:
        result = CliRunner().invoke(app, shlex.split(command, comments=True)[1:], catch_exceptions=False)
        assert result.exit_code in ((0, 3) if "monitor" in command else (0,)), (command, result.output)


@pytest.mark.filterwarnings("ignore:es_limit names")
def test_the_cron_line_runs_with_its_settings_file(root, checkout):
    page = root / "docs" / "monitor.md"
    (checkout / "risk.toml").write_text(examples(page, "toml")[0])
    shutil.copy("data/sp500.csv", "prices.csv")
    command = re.search(r"&& tsrisk (.*?) >", page.read_text(encoding="utf-8"))[1]
    assert CliRunner().invoke(app, command.split()).exit_code == 3  # the data are years old
    assert "late_data" in tsrisk.Monitor("risk.db").alerts()["kind"].tolist()


def test_the_guide_quotes_what_its_examples_give(root, checkout):
    guide = (root / "docs" / "guide.md").read_text(encoding="utf-8")
    losses = {name: tsrisk.read_losses(f"data/{name}.csv") for name in ("sp500", "nasdaq")}
    book = tsrisk.forecast(losses, positions="data/positions.csv", levels=0.99).frame
    es, lower, upper = book.loc[0, ["ES", "ES_lower", "ES_upper"]] / 1e6
    assert f"USD {es:.1f} million, with a 95% interval of {lower:.1f} to {upper:.1f} million" in guide
    year = tsrisk.annual_loss(tsrisk.read_events("data/danish_fire.csv"))
    assert f"{round(year.var(0.999).value, -1):,.0f} million kroner, against {year.mean.value:.0f} million" in guide


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), flags=re.M)
                assert anchor in [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings], page.name


def test_the_reference_is_current(root):
    assert (root / "docs" / "api.md").read_text(encoding="utf-8") == reference(), "run scripts/api_reference.py"


def test_the_manual_has_every_flag_with_its_meaning(root):
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", (root / "docs" / "flags.md").read_text(encoding="utf-8"), flags=re.M)
    assert dict(rows) == dict(tsrisk.FLAGS)


def test_the_manual_has_every_option(root):
    manual = (root / "docs" / "cli.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands.values()
    options = {parameter.opts[0] for command in commands for parameter in command.params} - {"file", "files"}
    assert {option for option in options if f"`{option}" not in manual} == set()
