"""A message is a template and its values. Each field of the template gives its value's type:

    {name}              a name, or another message
    {time:.3g}          a plain number, with the language's decimal mark
    {margin:.2f bar}    a value in SI, shown in that metric unit or in its US counterpart (see units.py)
    {least:.2f (bar)}   the same without the unit's label, as in "3.00 to 5.00 bar"
    {chainage:post}     metres along a line, as "km 12.5", "PK 12,5" or "mile 7.767"

>>> found = say("{name} is set to {setting:.1f bar}", name="PSV 45 bar", setting=45e5)
>>> found, found.rendered(units="us")
('PSV 45 bar is set to 45.0 bar', 'PSV 45 bar is set to 652.7 psi')
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from numbers import Integral, Real
from pathlib import PurePath
from string import Formatter
from typing import Any, NamedTuple, Self, TypeAlias

from oleoduc.messages.languages import language_named
from oleoduc.messages.units import ShownUnit, shown_unit

Value: TypeAlias = str | float | PurePath
# No width, and a short precision: a template may come from a result file.
_NUMBER = re.compile(r"(?P<form>\+?,?(?:\.\d\d?)?[defg%]?)(?: (?P<bare>\()?(?P<unit>[\w/]+)\)?)?")
_JOINED = "{parts:joined}"


class Template(NamedTuple):
    text: str
    plural: str = ""  # for a `count` other than one
    context: str = ""  # tells a translator apart two uses of one text


class Message(str):
    """As a string it is in English and metric units, as files hold it. What is added to it gives a plain string."""

    template: Template
    values: dict[str, Any]

    def __new__(cls, template: Template, values: dict[str, Any]) -> Self:
        message = super().__new__(cls, _rendered(template, values, "en", "metric"))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, self.values)

    def rendered(self, language: str = "en", units: str = "metric") -> str:
        if (language, units) == ("en", "metric"):
            return str(self)
        return _rendered(self.template, self.values, language, units)


def say(template: str, /, **values: Value) -> Message:
    """The template must be a literal, so that it finds its way into the catalogues."""
    return _made(Template(template), values) if values else _fixed(template)


def say_as(context: str, template: str, /, **values: Value) -> Message:
    """For a text that another language words differently in different places."""
    return _made(Template(template, context=context), values)


def counted(singular: str, plural: str, /, count: int, **values: Value) -> Message:
    """
    >>> counted("{count} lift", "{count} lifts", 2)
    '2 lifts'
    """
    return _made(Template(singular, plural), {"count": count, **values})


def amount(value: float, form: str) -> Message:
    """A number alone, or with its unit.

    >>> amount(0.5, ".0f m3/h"), amount(12_500, "post")
    ('1800 m3/h', 'km 12.5')
    """
    return _made(Template(f"{{value:{form}}}"), {"value": value})


def verbatim(text: Value) -> Message:
    """A name, a key or the user's own words, which no language changes. A message stays as it is."""
    return text if isinstance(text, Message) else _made(Template("{text}"), {"text": text})


def message_of(error: BaseException) -> Message:
    given = error.args[0] if len(error.args) == 1 else None
    return given if isinstance(given, Message) else verbatim(str(error))


def at(place: Value, *more: Value) -> Message:
    """A cause after its places, from the widest to the nearest.

    >>> at("case.toml", "nodes.depot", say("is not known"))
    'case.toml: nodes.depot: is not known'
    """
    return say("{place}: {cause}", place=place, cause=at(*more)) if more else verbatim(place)


def sentence(text: Value) -> Message:
    """With a capital and a full stop."""
    return _made(Template("{text:sentence}"), {"text": text})


def capitalised(text: Value) -> Message:
    return _made(Template("{text:capitalised}"), {"text": text})


def joined(parts: Iterable[Value], separator: str = ", ") -> Message:
    separator = say("; ") if separator == "; " else separator
    return Message(Template(_JOINED), {"parts": [_kept(part) for part in parts], "separator": separator})


def lines_of(message: Message) -> list[Message]:
    """The parts of what was joined by line ends."""
    if message.template.text == _JOINED and message.values["separator"] == "\n":
        return [line for part in message.values["parts"] for line in lines_of(verbatim(part))]
    return [message] if message else []


def some(items: Sequence[Value], most: int) -> Message:
    """
    >>> some("abcd", 2)
    'a, b and 2 more'
    """
    if len(items) <= most:
        return joined(items)
    return counted(
        "{first} and {count} more", "{first} and {count} more", len(items) - most, first=joined(items[:most])
    )


def all_of(items: Sequence[Value]) -> Message:
    return say("{others} and {last}", others=joined(items[:-1]), last=items[-1]) if len(items) > 1 else joined(items)


def either(items: Sequence[Value]) -> Message:
    return say("{others} or {last}", others=joined(items[:-1]), last=items[-1]) if len(items) > 1 else joined(items)


@cache
def _fixed(template: str) -> Message:
    return _made(Template(template), {})


def _made(template: Template, values: dict[str, Any]) -> Message:
    return Message(template, {name: _kept(value) for name, value in values.items()})


def _kept(value: object) -> str | float:
    """As JSON can hold it."""
    if isinstance(value, Message) or type(value) is str or type(value) is float:
        return value
    if isinstance(value, float):  # NumPy's, before the abstract classes, which are slow to test
        return float(value)
    return int(value) if isinstance(value, Integral) else float(value) if isinstance(value, Real) else str(value)


@lru_cache(maxsize=4096)
def fields_of(text: str) -> list[tuple[str, str | None, str]]:
    """Each field's name and type, after the words before it."""
    return [(words, name, form or "") for words, name, form, _ in Formatter().parse(text)]


def _rendered(template: Template, values: dict[str, Any], language: str, units: str) -> str:
    catalogue = language_named(language).catalogue
    if template.plural:
        text = catalogue.ngettext(template.text, template.plural, values["count"])
    elif template.context:
        text = catalogue.pgettext(template.context, template.text)
    else:
        text = template.text and catalogue.gettext(template.text)  # gettext keeps its own header under ""
    if text == _JOINED:
        separator = _shown(values["separator"], "", language, units)
        return separator.join([_shown(part, "", language, units) for part in values["parts"]])
    whole = ""
    for words, name, form in fields_of(text):
        whole += words if name is None else words + _shown(values[name], form, language, units)
    return whole


def _shown(value: str | float, form: str, language: str, units: str) -> str:
    if not isinstance(value, str):
        return _number(value, form, language, units)
    words = value.rendered(language, units) if isinstance(value, Message) else value
    words = words[:1].upper() + words[1:] if form in ("sentence", "capitalised") else words
    return words + "." if form == "sentence" and not words.endswith((".", "?")) else words


def _number(value: float, form: str, language: str, units: str) -> str:
    local = language_named(language).number
    if form == "post":
        number = local(f"{value / shown_unit('km', units).size:.3f}".rstrip("0").rstrip("."))
        post = say("mile {number}", number=number) if units == "us" else say("km {number}", number=number)
        return post.rendered(language)
    form, unit, is_bare = _number_form(form, units)
    form = form or ("d" if isinstance(value, int) and unit is None else "g")
    if unit is None:
        return local(format(value, form))
    value /= unit.size
    # What was a round number in metric units has no claim to six figures in others.
    text = format(value, ".4g" if form == "g" and units != "metric" else form)
    if form[-1] == "g" and "e+" in text and abs(value) < 1e9:
        text = f"{value:.0f}"
    return local(text) if is_bare else f"{local(text)} {unit.label}"


@lru_cache(maxsize=256)
def _number_form(form: str, units: str) -> tuple[str, ShownUnit | None, bool]:
    if (parts := _NUMBER.fullmatch(form)) is None:
        raise ValueError(form)
    return parts["form"], shown_unit(parts["unit"], units) if parts["unit"] else None, bool(parts["bare"])
