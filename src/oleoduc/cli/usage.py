"""Help and usage errors in the language that is the context's `obj`. Typer's own words are English only."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from oleoduc.errors import CaseError
from oleoduc.messages import Message, either, joined, say
from oleoduc.messages.languages import language_named

_UsageError: Any = typer.BadParameter.__base__  # which typer does not export, and has moved between its versions
_TEXTS = ("help", "epilog", "metavar", "subcommand_metavar", "rich_help_panel")  # of a command or a parameter
_HELP_LABELS = {"DEFAULT_STRING": say("[default: {{}}]"), "REQUIRED_LONG_STRING": say("[required]")}


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.obj == "en":
            return super().parse_args(ctx, args)
        ctx.allow_extra_args = True  # so that they can be named here
        with _reworded(ctx):
            if extra := super().parse_args(ctx, args):
                cause = say("{words} was not expected; put a value that has a space in quotes", words=" ".join(extra))
                raise _refusal(cause, ctx)
        return []

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        with _labelled(ctx.obj):
            super().format_help(ctx, formatter)

    def get_help_option(self, ctx: Any) -> Any:
        return _with_help_text(super().get_help_option(ctx), ctx)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.obj == "en":
            return super().parse_args(ctx, args)
        self._translate(ctx.obj)
        if not args:  # typer shows the help by way of a usage error
            return super().parse_args(ctx, args)
        with _reworded(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """A command has reworded its own errors, so any that is left is about its name."""
        try:
            return super().invoke(ctx)
        except _UsageError:
            if ctx.obj == "en":
                raise
            raise _refusal(say("the command must be {known}", known=either(list(self.commands))), ctx) from None

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def get_help_option(self, ctx: Any) -> Any:
        return _with_help_text(super().get_help_option(ctx), ctx)

    def _translate(self, language: str) -> None:
        """Typer makes these objects afresh for each call, and keeps only the English text of a message."""
        commands = self, *self.commands.values()
        for item in (*commands, *(parameter for command in commands for parameter in command.params)):
            for attribute in _TEXTS:
                if isinstance(text := getattr(item, attribute, None), str) and text:
                    setattr(item, attribute, language_named(language).catalogue.gettext(text))


def _write_usage(command: Command | Group, ctx: Any, formatter: Any) -> None:
    prefix = say("Usage:").rendered(ctx.obj)
    formatter.write_usage(ctx.command_path, " ".join(command.collect_usage_pieces(ctx)), prefix=f"{prefix} ")


def _with_help_text(option: Any, ctx: Any) -> Any:
    option.help = say("Show this message and exit.").rendered(ctx.obj)
    return option


@contextmanager
def _labelled(language: str) -> Iterator[None]:
    """Typer's help is styled and worded by setting the constants of this module."""
    from typer import rich_utils

    usual = {name: getattr(rich_utils, name) for name in _HELP_LABELS}
    vars(rich_utils).update({name: label.rendered(language) for name, label in _HELP_LABELS.items()})
    try:
        yield
    finally:
        vars(rich_utils).update(usual)


@contextmanager
def _reworded(ctx: Any) -> Iterator[None]:
    try:
        yield
    except _UsageError as error:
        raise _refusal(_cause(error, ctx), ctx) from None


def _refusal(cause: Message, ctx: Any) -> CaseError:
    return CaseError(joined([cause, say("see `{command} --help`", command=ctx.command_path)], "; "))


def _cause(error: Any, ctx: Any) -> Message:
    if (parameter := getattr(error, "param", None)) is not None:
        name = parameter.metavar if parameter.metavar and parameter.param_type_name == "argument" else parameter.opts[0]
        if not error.message:
            return say("{parameter} is missing", parameter=name)
        return say("{parameter} cannot take that value", parameter=name)
    if (option := getattr(error, "option_name", None)) is None:
        return say("the command line is not understood ({reason})", reason=error.message)
    known = [name for parameter in ctx.command.get_params(ctx) for name in parameter.opts if name.startswith("-")]
    if option in known:
        return say("{option} is given too few or too many values", option=option)
    if close := get_close_matches(option, known, 1):
        return say("there is no option {option} (did you mean {known}?)", option=option, known=close[0])
    return say("there is no option {option}", option=option)
