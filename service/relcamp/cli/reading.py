"""The reader's flags, which every data command shares."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from relcamp.data.options import ReadOptions


def _read_options(
    only: Annotated[list[str] | None, typer.Option("--only", metavar="COMPONENT")] = None,
    pool: Annotated[bool, typer.Option("--pool")] = False,
) -> ReadOptions:
    return ReadOptions(only=only or (), pool=pool)


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reader's flags in place of its parameter `reading`."""
    flags = inspect.signature(_read_options).parameters
    own = inspect.signature(command, eval_str=True).parameters

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = _read_options(**{name: arguments.pop(name) for name in flags})
        command(**arguments, reading=reading)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in [*own.values(), *flags.values()]
        if parameter.name != "reading"
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
