"""Arguments in, one library call, result out."""

import atexit
import gc

from tsrisk.cli.app import app


def main() -> None:
    gc.set_threshold(50_000)  # imports and compiling make many objects, and little garbage
    atexit.register(gc.freeze)  # nor need they be searched for any at the end
    app(prog_name="tsrisk")
