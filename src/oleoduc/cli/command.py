"""What every command shares: the options that say how to show things, and the way an error ends it."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from oleoduc.cli.options import BAD_INPUT, SOLVER_FAILED, FigureFormat, Figures, Language, ShownUnits, UnitSystem
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, message_of, say
from oleoduc.output.display import Display
from oleoduc.output.text import printable

Command = Callable[..., None]


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


UNITS, FIGURES = _keyword("units", ShownUnits, UnitSystem.METRIC), _keyword("figures", Figures, FigureFormat.PNG)
_ALWAYS = _keyword("language", Language, None), _keyword("context", typer.Context, inspect.Parameter.empty)


def command(summary: Message, *options: inspect.Parameter) -> Callable[[Command], Command]:
    """The function's argument `display` is made from --language and these `options`: UNITS, FIGURES or both."""

    def decorated(function: Command) -> Command:
        def run(context: typer.Context, language: str | None, **arguments: Any) -> None:
            chosen = {option.name: arguments.pop(option.name) for option in options}
            display = Display(language=context.obj, **chosen)  # `main` has read --language, as --help needs it too
            with errors_shown(display):
                function(**arguments, display=display)

        own = [each for each in inspect.signature(function).parameters.values() if each.name != "display"]
        parameters = [*own, *options, *_ALWAYS]
        run.__name__, run.__doc__ = function.__name__, summary
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorated


@contextmanager
def errors_shown(display: Display) -> Iterator[None]:
    try:
        yield
    except (CaseError, SolverError) as error:
        print(printable(display(say("error: {cause}", cause=message_of(error)))), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, CaseError) else SOLVER_FAILED)
