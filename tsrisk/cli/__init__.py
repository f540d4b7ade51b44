"""Arguments in, one library call, result out."""

from tsrisk.cli.app import app


def main() -> None:
    app(prog_name="tsrisk")
