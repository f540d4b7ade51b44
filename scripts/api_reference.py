"""Write docs/api.md from the signatures and docstrings. Run as `python scripts/api_reference.py`."""

import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import tsrisk

HEAD = """# API reference

Everything that `tsrisk` exports; all else is private. `help(tsrisk.NAME)` explains each argument, member and column.
`tsrisk.FLAGS` maps each [flag](flags.md) to its meaning. [The library](library.md) has the conventions and examples.
"""


def call(name, function):
    signature = inspect.signature(function)
    kept = [own.replace(annotation=own.empty) for own in signature.parameters.values()]
    return f"{name}{inspect.Signature(kept)}"


def first_sentence(item):
    paragraph = " ".join(inspect.getdoc(item).partition("\n\n")[0].split())
    return re.split(r"(?<=[.?]) (?=[A-Z`])", paragraph)[0]


def members(cls):
    """Its public fields, properties and methods, the last with brackets."""
    names = [field.name for field in fields(cls)] if is_dataclass(cls) else []
    for name, member in vars(cls).items():
        if isinstance(member, property | cached_property):
            names.append(name)
        elif inspect.isfunction(member):
            names.append(f"{name}()")
    return [f"`{name}`" for name in names if not name.startswith("_")]


def entry(name, item):
    is_called = inspect.isfunction(item) or item is tsrisk.Monitor
    lines = [f"### {name}", *([f"`{call(name, item)}`"] if is_called else []), first_sentence(item)]
    if inspect.isclass(item) and (public := members(item)):
        lines.append(f"It has {', '.join(public)}.")
    return "\n\n".join(lines)


def reference():
    items = {name: getattr(tsrisk, name) for name in sorted(tsrisk.__all__)}
    parts = [HEAD.strip()]
    for title, belongs in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        parts += [f"## {title}", *(entry(name, item) for name, item in items.items() if belongs(item))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "api.md").write_text(reference(), encoding="utf-8")
