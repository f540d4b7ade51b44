"""The options that `tsrisk.options` declares become flags."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, is_typeddict

import typer

from tsrisk import options as shared
from tsrisk.cli.options import option
from tsrisk.cli.streams import user_facing
from tsrisk.options import declared

_PANELS = {
    "Input": (
        shared.SeriesOptions,
        shared.RangeOptions,
        shared.SpanOptions,
        shared.PositionOptions,
        shared.FloorOptions,
    ),
    "A register of events": (shared.RegisterOptions,),
    "File format (each is detected)": (shared.FileOptions,),
    "Alerts": (shared.PolicyOptions, shared.WebhookOptions),
}


def _flag(name: str, annotation: Any) -> inspect.Parameter:
    kind, own = get_args(annotation)
    panel = next((title for title, groups in _PANELS.items() if any(name in declared(g) for g in groups)), "Model")
    names, default, text = [f"--{name.replace('_', '-')}"], own.default, own.help
    if own.singular:
        text += f" Repeated or with commas. Default: {','.join(map(str, default))}."
        kind, default, names = list[str], None, [f"--{own.singular}", *names]
    elif default is True:
        names = [f"{names[0]}/--no-{name}"]
    else:  # of several types, the one that can spell the others
        kind = next(plain for plain in (str, float, int, bool) if plain in (kind, *get_args(kind)))
    flag = Annotated[kind, option(panel, text, *names)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=flag)


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is a group of options becomes a flag for each, and gets those that were given."""
    parameters, groups = [inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)], {}
    for own in inspect.signature(command).parameters.values():
        if is_typeddict(own.annotation):
            groups[own.name] = declared(own.annotation)
            parameters += [_flag(*item) for item in own.annotation.__annotations__.items()]
        else:
            parameters.append(own.replace(kind=own.KEYWORD_ONLY))

    def run(context: typer.Context, **flags: Any) -> None:
        with user_facing():
            for group, options in groups.items():
                values = {name: flags.pop(name) for name in options}
                given = [
                    name for name in options if getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"
                ]
                flags[group] = {name: (options[name].parse or (lambda text: text))(values[name]) for name in given}
            command(**flags)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {own.name: own.annotation for own in parameters}
    return run
