"""The commands. Each imports the library late, so that --help is instant."""

from typing import Annotated

import typer

from tsrisk._version import __version__
from tsrisk.cli import annual, evaluation, forecasts, monitoring, tails
from tsrisk.cli.flags import with_flags
from tsrisk.cli.repeats import NotingRepeats

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tsrisk {__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Tail risk of time series: VaR and ES forecasts, their backtests and monitoring, and the tail itself."""


for command in (
    forecasts.backtest,
    forecasts.forecast,
    evaluation.evaluate,
    tails.tail,
    tails.trend,
    annual.annual,
    monitoring.monitor,
    monitoring.history,
    monitoring.acknowledge,
    monitoring.retire,
    monitoring.restore,
):
    app.command(cls=NotingRepeats)(with_flags(command))
