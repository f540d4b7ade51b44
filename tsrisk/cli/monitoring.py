"""The commands `monitor` and `history`."""

import tomllib
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, cluster, save
from tsrisk.cli.streams import say, user_facing
from tsrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_STORE, _ALERTS = "Store", "Alerts"
Store = Annotated[Path | None, o.option(_STORE, "The SQLite file. It may also be named in the settings file.")]
Config = Annotated[Path | None, o.option(_STORE, "A TOML file of settings. Flags override it.")]
Revise = Annotated[bool, o.option(_STORE, "If the past or the model differs, record a new revision.", "--revise")]
Name = Annotated[str | None, o.option(_STORE, "What to call a single series. Default: its column's name.")]
Severity = Annotated[str | None, o.option(_ALERTS, "Exit with 3 from this severity on: info, warning or critical.")]
EsLimit = Annotated[float | None, o.option(_ALERTS, "Alert if ES at the highest level passes this; 0.05 for 5%.")]
MaxAge = Annotated[int | None, o.option(_ALERTS, "Alert if the latest observation is more than this many days old.")]
_UPDATE_KEYS = ("kind", "change", "column", "name", "weights", "jobs")
_LISTS = {"level": "levels", "method": "methods"}


class What(StrEnum):
    forecasts = "forecasts"
    alerts = "alerts"
    runs = "runs"
    status = "status"


def monitor(
    context: typer.Context,
    files: o.Files,
    store: Store = None,
    config: Config = None,
    revise: Revise = False,
    name: Name = None,
    column: o.Column = None,
    kind: o.SampleKind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    weights: o.Weights = None,
    minimum: o.Minimum = None,
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    levels: o.Levels = None,
    methods: o.Methods = None,
    window: o.Window = 1000,
    expanding: o.Expanding = False,
    refit_every: o.RefitEvery = 1,
    volatility: o.Volatility = "gjr",
    k: o.K = None,
    confidence: o.Confidence = 0.95,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    severity: Severity = None,
    es_limit: EsLimit = None,
    max_age: MaxAge = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
) -> None:
    """What changed since yesterday? Add the new days to a store, issue the next forecast, and raise alerts.

    Settings that are not given are as the store has them. The exit code is 3 for an alert, and 2 if a series failed.
    """
    flags = {
        key: value
        for key, value in locals().items()
        if getattr(context.get_parameter_source(key), "name", "") == "COMMANDLINE"
    }
    from tsrisk.monitoring.monitor import FILE_KEYS
    from tsrisk.monitoring.options import MODEL_KEYS, POLICY_KEYS
    from tsrisk.reporting import export, terminal

    with user_facing() as notes:
        settings = _read_config(config) | flags | _parsed(flags)
        path = _store(settings)
        check_destinations([*files, *filter(None, [config])], path, report)
        watcher = tsrisk.Monitor(path, **{key: settings[key] for key in (*MODEL_KEYS, *POLICY_KEYS) if key in settings})
        reading = {key: settings[key] for key in (*_UPDATE_KEYS, *FILE_KEYS) if key in settings}
        with cluster(scheduler) as executor:
            update = watcher.update(files, revise=revise, executor=executor, progress=True, **reading)
        for series, reason in update.failures.items():
            say(f"Error: {series}: {reason}")
        # Before the dashboard, which may fail: an alert is raised only once.
        if output_format == "table":
            terminal.print_update(update)
        else:
            typer.echo(
                export.update_to_json(update, notes) if output_format == "json" else export.table_to_csv(update.status),
                nl=False,
            )
        save(watcher, report)
    raise typer.Exit(2 if update.failures else 3 if update.needs_attention else 0)


def history(
    store: Store = None,
    config: Config = None,
    what: Annotated[What, o.option(_STORE, "What to list.")] = What.forecasts,
    series: Annotated[str | None, o.option(_STORE, "Only this series.")] = None,
    revision: Annotated[int | None, o.option(_STORE, "An earlier revision, from 1. Default: the latest.")] = None,
    audit: Annotated[
        bool, o.option(_STORE, "Add to each forecast when, and in which run, it was issued.", "--audit")
    ] = False,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
) -> None:
    """What was forecast, when, and from what? List a store's forecasts, alerts or runs."""
    from tsrisk.reporting import export, terminal

    with user_facing():
        path = _store(_read_config(config) | ({"store": store} if store else {}))
        check_destinations([path], report)
        watcher = tsrisk.Monitor(path)
        frame: pd.DataFrame
        if what == "forecasts":
            frame = watcher.forecasts(series, revision=revision, audit=audit)
        elif what == "alerts":
            frame = watcher.alerts(series, revision=revision)
        elif series is not None or revision is not None:
            raise InputError(f"--series and --revision pick forecasts or alerts, not {what}. Leave them out.")
        else:
            frame = watcher.runs() if what == "runs" else watcher.status()
        save(watcher, report)
        if output_format == "table":
            terminal.print_history(what, frame)
        else:
            typer.echo(
                export.table_to_json(what, frame) if output_format == "json" else export.table_to_csv(frame), nl=False
            )


def _parsed(flags: dict[str, Any]) -> dict[str, Any]:
    parsers = {
        "levels": o.parse_levels,
        "methods": o.items,
        "k": o.number_or_text,
        "volatility": o.filter_name,
        "weights": o.parse_weights,
    }
    return {key: parse(flags[key]) for key, parse in parsers.items() if key in flags}  # type: ignore[operator]


def _store(settings: dict[str, Any]) -> Path:
    if "store" not in settings:
        raise InputError("Name the store: --store risk.db, or store in the settings file.")
    return Path(settings["store"]).expanduser()


def _read_config(path: Path | None) -> dict[str, Any]:
    """Keys may be spelled as flags are. The store's path counts from the file's folder."""
    from tsrisk.monitoring.monitor import FILE_KEYS
    from tsrisk.monitoring.options import MODEL_KEYS, POLICY_KEYS, check_keys

    if path is None:
        return {}
    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}. It must be a TOML file in UTF-8.") from None
    settings = {_LISTS.get(key, key.replace("-", "_")): value for key, value in written.items()}
    check_keys(settings, ("store", *MODEL_KEYS, *POLICY_KEYS, *_UPDATE_KEYS, *FILE_KEYS), str(path))
    if isinstance(settings.get("volatility"), str):
        settings["volatility"] = o.filter_name(settings["volatility"])
    return settings | (
        {"store": path.parent / Path(str(settings["store"])).expanduser()} if "store" in settings else {}
    )
