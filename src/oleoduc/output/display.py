"""How results are shown: the language, the units, and the format of figures. Files always hold English and SI."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from oleoduc.errors import CaseError
from oleoduc.messages import Message, Value, amount, either, joined, say, verbatim
from oleoduc.messages.languages import LANGUAGES, VARIABLE, default_language
from oleoduc.messages.units import SYSTEMS, shown_unit

if TYPE_CHECKING:  # --help has a display too, and must not wait for NumPy
    from oleoduc.physics.constants import Floats

Values = TypeVar("Values", float, "Floats")  # not a message
FIGURE_FORMATS = ("png", "svg", "pdf")


class Numbers(NamedTuple):
    """The heading of a column of numbers."""

    heading: Message


@dataclass(frozen=True)
class Unit:
    label: str  # a message, if another language has its own
    size: float  # in SI
    digits: int  # after the point, in a table
    zero: float = 0.0  # in SI

    def __call__(self, si: Values) -> Values:
        return (si - self.zero) / self.size

    def number(self, si: float | None) -> Message:
        """Empty if it is not known."""
        if si is None or math.isnan(si):
            return verbatim("")
        return amount(round(self(si), self.digits) + 0.0, f".{self.digits}f")

    def text(self, si: float | None) -> Message:
        number = self.number(si)
        return joined([number, self.label], " ") if number and self.label else number

    def column(self, name: Value) -> Numbers:
        return Numbers(joined(filter(None, (name, self.label))))

    def axis(self, name: Value) -> Message:
        return joined([name, " [", self.typeset.label, "]"], "") if self.label else verbatim(name)

    @property
    def typeset(self) -> "Unit":
        """For a figure, which can show a raised digit."""
        return replace(self, label=self.label.replace("m3", "m³")) if "m3" in self.label else self


SECONDS, PERCENT, RPM, COUNT = Unit("s", 1, 2), Unit("%", 0.01, 1), Unit(say("rpm"), 1, 0), Unit("", 1, 0)


class Display:
    def __init__(self, units: str = "metric", language: str | None = None, figures: str = "png") -> None:
        """With no language, that of OLEODUC_LANGUAGE."""
        self.language = one_of(LANGUAGES, language or default_language(), "language" if language else VARIABLE)
        self.system, self.figures = one_of(SYSTEMS, units, "units"), one_of(FIGURE_FORMATS, figures, "figures")

        def unit(metric: str, digits: int, us_digits: int) -> Unit:
            return Unit(*shown_unit(metric, self.system), us_digits if self.system == "us" else digits)

        self.pressure, self.head, self.chainage = unit("bar", 2, 1), unit("m", 1, 1), unit("km", 3, 3)
        self.flow, self.volume, self.power = unit("m3/h", 1, 0), unit("m3", 2, 1), unit("kW", 1, 0)
        self.temperature = Unit("°F", 5 / 9, 1, 459.67 * 5 / 9) if self.system == "us" else Unit("°C", 1, 1, 273.15)

        self.force = unit("kN", 2, 0)

    def __call__(self, text: str) -> str:
        """A message in this language and these units. Any other text stays as it is."""
        return text.rendered(self.language, self.system) if isinstance(text, Message) else text

    def of(self, si: str) -> Unit:
        """For a variable or a finding with these `units`."""
        known = {"Pa": self.pressure, "m": self.head, "m3/s": self.flow, "m3": self.volume, "W": self.power}
        return (
            known.get(si)
            or {"N": self.force, "s": SECONDS, "rpm": RPM, "K": self.temperature}.get(si)
            or Unit("" if si == "1" else si, 1, 2)
        )

    def figure_name(self, stem: str) -> str:
        return f"{stem}.{self.figures}"


def one_of(known: tuple[str, ...], given: str, argument: str) -> str:
    if given not in known:
        options = either([f'"{option}"' for option in known])
        raise CaseError(
            say('{argument} must be {options}, not "{given}"', argument=argument, options=options, given=given)
        )
    return str(given)
