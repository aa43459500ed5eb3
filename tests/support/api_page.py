"""Writes docs/api.md from the docstrings of the public names. `make api-page` runs it."""

import inspect
import json
import textwrap
from pathlib import Path

from docstring_parser import DocstringStyle, parse

import oleoduc

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
WIDTH = 120
HEAD = """\
<!-- Made from the docstrings by `make api-page`. Change those, and not this page. -->

# Python reference

These names are the whole public interface of `oleoduc`. A program that uses only them keeps working in later releases,
whereas the modules inside the package may change. [Commands and Python](usage.md#python) has examples to start from.

A dataset is an `xarray.Dataset`. Its values are in SI units, with pressures in Pa gauge and pump speeds in rpm, and
[Results](results.md#variables) lists its variables. In a signature, the arguments after `*` must be given by name."""


def described(thing):
    return parse(inspect.getdoc(thing) or "", DocstringStyle.GOOGLE)


def page():
    public = {name: getattr(oleoduc, name) for name in sorted(oleoduc.__all__, key=str.lower)}
    index = [(f"[`{name}`](#{name.lower()})", described(each).short_description) for name, each in public.items()]
    parts = [HEAD, _table(("Name", "Purpose"), index)]
    for name, thing in public.items():
        parts += [f"## {name}", *(_class(thing) if inspect.isclass(thing) else _function(name, thing))]
    return "\n\n".join(parts) + "\n"


def methods(cls):
    return {name: each for name, each in vars(cls).items() if inspect.isfunction(each) and not name.startswith("_")}


def _class(cls):
    yield from _prose(described(cls), "Attribute")
    if issubclass(cls, Exception):
        built_in = next(base for base in cls.__mro__ if base.__module__ == "builtins")
        yield f"It is a kind of `{built_in.__name__}`."
    for name, method in methods(cls).items():
        yield f"### {cls.__name__}.{name}"
        yield from _function(f"{cls.__name__}.{name}", method)


def _function(name, function):
    doc = described(function)
    yield f"```\n{_signature(name, function)}\n```"
    yield from _prose(doc, "Argument")
    if doc.returns:
        yield _wrapped(f"**Returns.** {doc.returns.description}")
    if doc.raises:
        yield _table(("Raises", "When"), [(f"`{each.type_name}`", each.description) for each in doc.raises])


def _prose(doc, heading):
    yield from map(_wrapped, filter(None, [doc.short_description, *(doc.long_description or "").split("\n\n")]))
    if doc.params:
        yield _table((heading, "Meaning"), [(f"`{each.arg_name}`", each.description) for each in doc.params])


def _signature(name, function):
    """Without annotations, whose aliases are private."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = json.dumps(each.default) if isinstance(each.default, str) else repr(each.default)
        if each.name != "self":
            words.append(each.name if each.default is each.empty else f"{each.name}={default}")
    start = f"{name}("
    return textwrap.fill(f"{start}{', '.join(words)})", WIDTH, subsequent_indent=" " * len(start))


def _table(headings, rows):
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (headings, *rows)]
    lines = [f"| {' | '.join(row)} |" for row in cells]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def _wrapped(text):
    return textwrap.fill(" ".join(text.split()), WIDTH, break_on_hyphens=False)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
