"""The commands that work on a store."""

import tomllib
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, cluster, default_jobs, emit, save
from tsrisk.cli.positions import read_held
from tsrisk.cli.streams import say, write_data
from tsrisk.errors import InputError, printable
from tsrisk.options import (
    FileOptions,
    JobOptions,
    MonitorOptions,
    RangeOptions,
    SeriesOptions,
    SpanOptions,
    by_name,
    declared,
    filter_name,
)

_STORE = "Store"
Store = Annotated[Path | None, o.option(_STORE, "The SQLite file. It may also be named in the settings file.")]
Config = Annotated[Path | None, o.option(_STORE, "A TOML file of settings. Flags override it.")]
Revise = Annotated[bool, o.option(_STORE, "If the past or the model differs, record a new revision.", "--revise")]
Name = Annotated[str | None, o.option(_STORE, "What to call a single series. Default: its column's name.")]
Names = Annotated[list[str], typer.Argument(help="As the store has them.", metavar="SERIES...")]
Comment = Annotated[str, o.option(_STORE, "Why, for the log.")]


class What(StrEnum):
    forecasts = "forecasts"
    alerts = "alerts"
    runs = "runs"
    status = "status"
    revisions = "revisions"
    positions = "positions"


def monitor(
    files: o.Files,
    series: SeriesOptions,
    ranges: RangeOptions,
    reading: FileOptions,
    model: MonitorOptions,
    work: JobOptions,
    store: Store = None,
    config: Config = None,
    revise: Revise = False,
    name: Name = None,
    weights: o.Weights = None,
    positions: o.Positions = None,
    measure: o.Measure = None,
    proxy: o.Proxy = None,
    by: o.Group = None,
    scheduler: o.Scheduler = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
) -> None:
    """What changed since yesterday? Add the new days to a store, issue the next forecast, and raise alerts.

    Settings that are not given are as the store has them. The exit code is 3 for an alert, and 2 if a series failed.
    """
    from tsrisk.reporting.monitor import output

    others: dict[str, Any] = {"name": name, "weights": o.parse_weights(weights), "by": by}
    others |= {"positions": positions, "measure": measure, "proxy": proxy}
    settings = _read_config(config) | {key: value for key, value in others.items() if value is not None}
    settings |= {**series, **ranges, **reading, **model, **work}
    settings |= {"change": by_name(series["change"])} if "change" in series else {}
    path = _store(store or settings.get("store"))
    check_destinations([*files, *filter(None, [config, settings.get("positions")])], report, store=path)
    measure, proxy = settings.pop("measure", None), settings.pop("proxy", None)
    if "positions" in settings:
        settings["positions"] = read_held(settings["positions"], measure, proxy, cast(FileOptions, settings))
    elif measure or proxy:
        raise InputError("--measure and --proxy belong to --positions. Give that too, or leave them out.")
    watcher = tsrisk.Monitor(path, **{key: settings.pop(key) for key in declared(MonitorOptions) if key in settings})
    settings.pop("store", None)
    settings.setdefault("jobs", default_jobs(scheduler))
    with cluster(scheduler) as executor:
        update = watcher.update(files, revise=revise, executor=executor, progress=True, **settings)
    for failed, reason in update.failures.items():
        say(f"Error: {failed}: {reason}")
    for change in update.changes if output_format == "csv" else ():
        say(change)
    emit(output, update, output_format)  # before the dashboard, which may fail: an alert is raised only once
    save(watcher, report)
    raise typer.Exit(2 if update.failures else 3 if update.needs_attention else 0)


def history(
    span: SpanOptions,
    store: Store = None,
    config: Config = None,
    what: Annotated[What, o.option(_STORE, "What to list.")] = What.forecasts,
    series: Annotated[str | None, o.option(_STORE, "Only this series.")] = None,
    revision: Annotated[int | None, o.option(_STORE, "An earlier revision, from 1. Default: the latest.")] = None,
    audit: Annotated[
        bool, o.option(_STORE, "Add to each forecast when, and in which run, it was issued.", "--audit")
    ] = False,
    as_issued: Annotated[
        bool, o.option(_STORE, "Only what was really forecast each morning, from every revision.", "--as-issued")
    ] = False,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
) -> None:
    """What was forecast, when, and from what? List a store's forecasts, alerts, runs, revisions or positions."""
    from tsrisk.reporting.monitor.output import print_history
    from tsrisk.reporting.shared.export import about, dump, records
    from tsrisk.reporting.writing import to_csv

    watcher = _monitor(store, config)
    check_destinations([watcher.path], report)
    if what == "forecasts":
        frame = watcher.forecasts(series, revision=revision, audit=audit, as_issued=as_issued, **span)
    elif as_issued:
        raise InputError(f"--as-issued lists forecasts, not {what}. Leave it out.")
    elif what in ("alerts", "revisions", "positions"):
        frame = getattr(watcher, what)(series, revision=revision, **span)
    elif series is not None or revision is not None:
        raise InputError(f"--series and --revision do not apply to {what}. Leave them out.")
    else:
        frame = watcher.runs(**span) if what == "runs" else watcher.status(**span)
    save(watcher, report)
    if output_format == "table":
        if revision is not None and what != "revisions":
            print_history("revisions", watcher.revisions(series, revision=revision))
        return print_history(what, frame)
    write_data(to_csv(frame) if output_format == "csv" else dump(about(watcher.facts), {what: records(frame)}))


def acknowledge(
    alerts: Annotated[list[str], typer.Argument(help="The ids that the alerts are printed with.", metavar="ID...")],
    comment: Annotated[str, o.option(_STORE, "What was found or done. It is kept with the alert.")],
    store: Store = None,
    config: Config = None,
) -> None:
    """Record that alerts were seen, and what came of them."""
    _report(_monitor(store, config).acknowledge(alerts, comment))


def retire(series: Names, comment: Comment = "", store: Store = None, config: Config = None) -> None:
    """Stop watching series. Their history stays in the store."""
    _report(_monitor(store, config).retire(series, comment))


def restore(series: Names, comment: Comment = "", store: Store = None, config: Config = None) -> None:
    """Watch retired series again."""
    _report(_monitor(store, config).restore(series, comment))


def _report(changes: list[str]) -> None:
    write_data(printable("".join(f"{change}\n" for change in changes)))


def _monitor(store: Path | None, config: Path | None) -> "tsrisk.Monitor":
    return tsrisk.Monitor(_store(store or _read_config(config).get("store")))


def _store(path: Path | None) -> Path:
    if path is None:
        raise InputError("Name the store: --store risk.db, or store in the settings file.")
    return path.expanduser()


def _read_config(path: Path | None) -> dict[str, Any]:
    """Keys may be spelled as flags are. A path counts from the file's folder."""
    from tsrisk.monitoring.options import check_keys
    from tsrisk.reading.formats.delimited import decoded

    if path is None:
        return {}
    try:
        written = tomllib.loads(decoded(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}. It must be a TOML file.") from None
    options = declared(MonitorOptions) | declared(SeriesOptions) | declared(FileOptions) | declared(JobOptions)
    options |= declared(RangeOptions)
    plurals = {own.singular: name for name, own in options.items()}
    settings = {plurals.get(key, key.replace("-", "_")): value for key, value in written.items()}
    check_keys(settings, ("store", *options, "name", "weights", "positions", "measure", "proxy", "by"), str(path))
    if isinstance(settings.get("volatility"), str):
        settings["volatility"] = filter_name(settings["volatility"])
    if isinstance(settings.get("proxy"), str):
        settings["proxy"] = [settings["proxy"]]
    paths = [key for key in ("store", "positions") if key in settings]
    return settings | {key: path.parent / Path(str(settings[key])).expanduser() for key in paths}
