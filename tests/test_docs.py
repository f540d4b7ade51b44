"""The notebook and the examples run, and the manual lists what the code has."""

import re
import shutil

import nbformat
import pytest
import typer.main
from nbclient import NotebookClient

import tsrisk
from tsrisk.cli.app import app


@pytest.fixture
def checkout(root, tmp_path, monkeypatch):
    shutil.copytree(root / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "pictures", "report", "words"),
    [
        ("backtest", 2, "sp500.html", "The blend forecasts pass"),
        ("tail", 4, "danish.html", "The tail is heavy"),
        ("trend", 4, "danish_trend.html", "Is the tail heavier?"),
    ],
)
def test_the_notebooks_run(root, checkout, monkeypatch, name, pictures, report, words):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    folder, notebook = checkout / "notebooks", nbformat.read(root / "notebooks" / f"{name}.ipynb", as_version=4)
    folder.mkdir()
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == pictures
    assert words in (folder / report).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/library.md", "docs/trend.md"])
def test_the_python_examples_run(root, checkout, page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (root / page).read_text(encoding="utf-8"), flags=re.S):
        exec(block, names)
    assert any(isinstance(value, tsrisk.Backtest | tsrisk.Trend) for value in names.values())


def test_the_manual_has_every_flag_with_its_meaning(root):
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", (root / "docs" / "flags.md").read_text(encoding="utf-8"), flags=re.M)
    assert dict(rows) == dict(tsrisk.FLAGS)


def test_the_manual_has_every_option(root):
    manual = (root / "docs" / "cli.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands.values()
    options = {parameter.opts[0] for command in commands for parameter in command.params} - {"file"}
    assert {option for option in options if f"`{option}" not in manual} == set()
