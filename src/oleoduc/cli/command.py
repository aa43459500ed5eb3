"""What every command shares: the options that say how to show things, and the way an error ends it."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import typer

from oleoduc.cli.notices import notices_shown
from oleoduc.cli.options import BAD_INPUT, SOLVER_FAILED, FigureFormat, Figures, Language, ShownUnits, UnitSystem
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, message_of, say
from oleoduc.output.display import Display
from oleoduc.output.folders.lock import reserved
from oleoduc.output.text import printable
from oleoduc.studies.execution.memory import NO_MEMORY, is_lack_of_memory, reserve_for_libraries

Command = Callable[..., None]


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


UNITS, FIGURES = _keyword("units", ShownUnits, UnitSystem.METRIC), _keyword("figures", Figures, FigureFormat.PNG)
_ALWAYS = _keyword("language", Language, None), _keyword("context", typer.Context, inspect.Parameter.empty)


def command(summary: Message, *options: inspect.Parameter) -> Callable[[Command], Command]:
    """The function's argument `display` is made from --language and these `options`: UNITS, FIGURES or both.

    If it has an argument `out`, that folder is its own from start to end.
    """

    def decorated(function: Command) -> Command:
        def run(context: typer.Context, language: str | None, **arguments: Any) -> None:
            chosen = {option.name: arguments.pop(option.name) for option in options}
            display = Display(language=context.obj, **chosen)  # `main` has read --language, as --help needs it too
            folder = reserved(arguments["out"]) if "out" in arguments else nullcontext()
            with errors_shown(display), notices_shown(display), folder:
                reserve_for_libraries()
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
    except Exception as error:
        if not (isinstance(error, CaseError | SolverError) or is_lack_of_memory(error)):
            raise
        cause = NO_MEMORY if is_lack_of_memory(error) else message_of(error)
        print(printable(display(say("error: {cause}", cause=cause))), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, CaseError) else SOLVER_FAILED)
