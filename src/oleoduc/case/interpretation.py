"""How a file's quantities were understood: the flows that needed the liquid, and the units that are in doubt."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from oleoduc.case.fault_messages import dotted
from oleoduc.case.faults import Faults
from oleoduc.case.quantities.context import STAND_IN, Context, Liquid, Rate, reading
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.errors import CaseError
from oleoduc.messages import Message, Value, at, message_of, say
from oleoduc.messages.notes import Notes
from oleoduc.physics.constants import ZERO_CELSIUS

KeyPath = tuple[str | int, ...]
Read = TypeVar("Read")


class Conversion(NamedTuple):
    """A mass or standard flow at `path`, which was turned into the volume of `liquid` that flows."""

    path: KeyPath
    text: str
    rate: Rate
    liquid: Liquid

    @property
    def key(self) -> str:
        return dotted(self.path)


@dataclass
class Interpretation:
    conversions: list[Conversion] = field(default_factory=list)
    absolute: set[str] = field(default_factory=set)  # the texts of pressures that depend on the atmosphere
    # Of a column, these two hold the first row alone.
    warnings: dict[KeyPath, Message] = field(default_factory=dict)
    assumptions: dict[KeyPath, list[Message]] = field(default_factory=dict)

    def __or__(self, other: "Interpretation") -> "Interpretation":
        """Of two parts of one file."""
        return Interpretation(
            self.conversions + other.conversions,
            self.absolute | other.absolute,
            self.warnings | other.warnings,
            self.assumptions | other.assumptions,
        )


def liquid_of(tables: Any) -> Liquid:
    """The one by which a case counts its mass and standard flows."""
    return Liquid(tables.fluid.density, tables.fluid.temperature)


def interpreted(
    model: type[Table],
    raw: Any,
    find_liquid: Callable[[Any], Liquid | None],
    check: Callable[[Any, Faults], None] = lambda *_: None,
) -> tuple[Any, Faults, Interpretation]:
    """Validate `raw`. A file names its own liquid, so one that has a flow that needs it is read twice."""

    def read(liquid: Liquid | None) -> tuple[Any, Faults, Context]:
        faults = Faults()
        with reading(Context(liquid, may_name_a_case="case" in model.file_keys())) as context:
            document = faults.validated(model, raw)
            check(document, faults)
        return document, faults, context

    document, faults, context = read(STAND_IN)
    if context.rates:
        try:
            liquid = find_liquid(document)
        except AttributeError:  # the liquid has faults of its own
            if not faults.is_partial:
                raise
        else:
            document, faults, context = read(liquid)
    return document, faults, Interpretation() if faults.found else _located(context, document, raw)


def argument(read: Callable[[Any], Read], text: Any, place: Value, liquid: Liquid | None, notes: Notes) -> Read:
    """A quantity that a study is given. What it leaves in doubt, or assumes, goes into `notes`."""
    with reading(Context(liquid)) as context:
        try:
            value = read(text)
        except ValueError as error:
            raise CaseError(at(place, message_of(error))) from None
    notes.warnings += [_remark(place, doubt) for doubt in context.doubts.values()]
    if isinstance(text, str):
        notes.estimates += [_remark(place, assumed) for assumed in _assumed(text, context, liquid)]
    return value


def _located(context: Context, document: Table, raw: Any) -> Interpretation:
    found, columns = Interpretation(absolute=context.absolute), set()
    noted = {*context.rates, *context.yearly, *context.doubts}
    for path, text, table in _places(document, raw, noted, ()) if noted else ():
        liquid = context.liquid
        if liquid and (rate := context.rates.get(text)):
            if (density := getattr(table, "density", None)) and rate.base is None:  # a log's row has its own
                liquid = liquid._replace(density=density)
                vars(table)[table.file_keys()[str(path[-1])]] = rate.flow(liquid)
            found.conversions.append(Conversion(path, text, rate, liquid))
        rows = [depth for depth, step in enumerate(path) if isinstance(step, int) and path[depth - 1] != "events"]
        column = (*(step for depth, step in enumerate(path) if depth not in rows), text.rpartition(" ")[2])
        is_zero = text in context.rates and not context.rates[text].value  # whatever the liquid
        if column not in columns and not is_zero:
            columns.add(column)
            found.assumptions[path] = [_remark(dotted(path), each) for each in _assumed(text, context, liquid)]
            if text in context.doubts:
                found.warnings[path] = _remark(dotted(path), context.doubts[text])
    return found


def _places(value: Any, raw: Any, texts: Container[str], path: KeyPath) -> Iterator[tuple[KeyPath, str, Table]]:
    """Each key that holds one of these texts as a quantity, and its table."""
    if isinstance(value, Table) and isinstance(raw, dict):
        for key, name in value.file_keys().items():
            if not isinstance(written := raw.get(key), str):
                yield from _places(getattr(value, name), written, texts, (*path, key)) if written else ()
            elif written in texts and shapes.column_type(type(value), key) is not str:
                yield (*path, key), written, value
    elif isinstance(value, dict) and isinstance(raw, dict):
        for name, item in value.items():
            yield from _places(item, raw.get(name), texts, (*path, name))
    elif isinstance(value, list) and isinstance(raw, list):
        for row, (item, given) in enumerate(zip(value, raw, strict=False)):
            yield from _places(item, given, texts, (*path, row))


def _assumed(text: str, context: Context, liquid: Liquid | None) -> Iterator[Message]:
    if text in context.yearly:
        yield say('"{text}" is spread over 365.25 days, with no stops', text=text)
    if liquid is None or (rate := context.rates.get(text)) is None:
        return
    flow = rate.flow(liquid) or 0.0
    if rate.base is None or liquid.temperature is None:
        yield say(
            '"{text}" is taken as {flow:.5g m3/h}, for a density of {density:.5g} kg/m3',
            text=text,
            flow=flow,
            density=liquid.density,
        )
    else:
        yield say(
            '"{text}" at {base:.3g} °C is taken as {flow:.5g m3/h} at {flowing:.3g} °C, with the expansion of crude '
            "oil in API MPMS 11.1",
            text=text,
            base=rate.base - ZERO_CELSIUS,
            flow=flow,
            flowing=liquid.temperature - ZERO_CELSIUS,
        )


def _remark(place: Value, text: Message) -> Message:
    return say("{place}: {doubt}.", place=place, doubt=text)
