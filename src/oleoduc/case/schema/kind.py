"""A kind of device, declared once beside its schema. Every layer reads what it needs to know from here."""

from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar, NamedTuple

from oleoduc.case.schema.fields import Table
from oleoduc.messages import Message


class Symbol(NamedTuple):
    """On a gradient figure."""

    marker: str  # as matplotlib names it
    fill: str


class Trace(NamedTuple):
    """A panel of time series, with one line for each device."""

    figure: str  # the ending of its file's name
    variable: str
    label: Message


@dataclass(frozen=True, eq=False)
class Kind:
    name: str  # results store it as `device_kind`, so it can never change
    noun: Message
    _: KW_ONLY
    probes: tuple[str, ...]  # the endings of the probes that each one gets, from upstream to downstream
    protects: bool  # a scenario can take it out of service, and `screen --outages` does
    symbol: Symbol | None  # None for what is not listed among a result's devices
    traces: tuple[Trace, ...] = ()
    variables: dict[str, tuple[str, str]] = field(default_factory=dict)  # of results: units and long name


class Declared(Table):
    """A table of `Installation` that holds these makes their kind known to the whole program."""

    kind: ClassVar[Kind]
