"""Schema of the two files that are not cases: a cost estimate, and a terminal to be scheduled."""

import datetime
import re
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, create_model, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.messages import say
from oleoduc.physics.constants import Floats

MINUTES = 24 * 60
_MASS = units.Kind(say("a mass or a volume"), "kg", "30000 t")
_CLOCK = re.compile(r"\s*([0-9]{1,2}) ?[:hH] ?([0-5][0-9])?(?::00)?\s*")


def _minute_of_day(value: Any) -> int:
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute
    match = _CLOCK.fullmatch(value) if isinstance(value, str) else None
    if match is None or (minute := 60 * int(match[1]) + int(match[2] or 0)) > MINUTES:
        raise ValueError(say('{given} is not a time of day; write one such as "22:30"', given=repr(value)))
    return minute


def clock(minute: int | np.integer) -> str:
    return f"{minute // 60:02d}:{minute % 60:02d}"


class Amount(NamedTuple):
    value: float
    is_mass: bool

    def volume(self, density: float) -> float:
        return self.value / density if self.is_mass else self.value


def _amount(text: Any) -> Amount:
    is_mass = not units.is_of_kind(text, units.VOLUME)
    amount = Amount(units.to_si(text, _MASS if is_mass else units.VOLUME), is_mass)
    if amount.value < 0:
        raise ValueError(say('must not be negative, as "{text}" is', text=text))
    return amount


Minute = Annotated[int, BeforeValidator(_minute_of_day)]
Stock = Annotated[Amount, BeforeValidator(_amount)]
PositivePower = Annotated[f.Power, Field(gt=0)]


class Hours(Table):
    """It may run past midnight."""

    start: Minute = Field(alias="from")
    end: Minute = Field(alias="to")

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if not len(self.minutes):
            raise ValueError(say('ends when it starts; write the whole day as from "00:00" to "24:00"'))
        return self

    @property
    def minutes(self) -> np.ndarray:
        return np.arange(self.start, self.end + MINUTES * (self.end < self.start)) % MINUTES


class Period(Hours):
    price_per_kwh: f.Number


class Tariff(Table):
    price_per_kwh: f.Number | None = None  # outside the periods
    periods: list[Period] = Field(default_factory=list)

    @model_validator(mode="after")
    def _covers_the_day_once(self) -> Self:
        covered = np.zeros(MINUTES, bool)
        for row, period in enumerate(self.periods):
            if (twice := period.minutes[covered[period.minutes]]).size:
                message = say(
                    "overlaps an earlier period at {clock}; make one end where the other starts", clock=clock(twice[0])
                )
                raise KeyProblem(message, "periods", row)
            covered[period.minutes] = True
        if self.price_per_kwh is None and not covered.all():
            raise KeyProblem(
                say("missing, and no period covers {clock}; add it", clock=clock(int(covered.argmin()))),
                "price_per_kwh",
            )
        return self

    def prices(self) -> Floats:
        """For each minute of the day."""
        prices = np.full(MINUTES, self.price_per_kwh or 0.0)
        for period in self.periods:
            prices[period.minutes] = period.price_per_kwh
        return prices


class Study(Table):
    format: Literal[1]
    title: str = ""
    currency: str = ""
    case: str | None = None
    drive_efficiency: f.PositiveShare | None = None


class Capital(Table):
    cost: f.NotNegative
    years: f.Count
    interest: f.Share


class Costs(Study):
    regime: str | None = None
    power: PositivePower | None = None
    flow: Annotated[f.Flow, Field(gt=0)] | None = None
    stops: list[Hours] = Field(default_factory=list)
    days_a_year: Annotated[f.Number, Field(gt=0, le=366)] = 365
    yearly_volume: f.Volume | None = None
    other_yearly_cost: f.NotNegative = 0.0
    tariff: Tariff
    capital: Capital | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.regime is not None and self.case is None:
            raise KeyProblem(say("names a regime, but there is no case; add the case, or remove this"), "regime")
        return self.require_one("power", "case").require_one("flow", "yearly_volume", "case")


class Tanks(Table):
    initial: Stock
    min: Stock
    max: Stock
    final: Stock | None = None


class DailyRegime(Table):
    flow: f.Flow | None = None
    power: f.Power | None = None
    daily_cost: f.Number = 0.0
    over_maop: f.Flag | None = None


class Day(Table):
    date: f.Date
    price_per_kwh: f.Number | None = None
    reference_flow: f.Flow | None = None


class Terminal(Study):
    density: f.Density | None = None
    demand: Any
    demand_columns: Annotated[list[str], Field(min_length=1)] = Field(default_factory=lambda: ["demand"])
    minimise: Literal["energy", "cost"] = "energy"
    time_limit: f.PositiveTime = 30.0
    gap: f.Share = 1e-5
    stock: Tanks
    regimes: Annotated[dict[str, DailyRegime], Field(min_length=1, max_length=50)]
    tariff: Tariff | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len({*self.demand_columns, *Day.file_keys()}) < len(self.demand_columns) + len(Day.file_keys()):
            raise KeyProblem(say("names a column twice, or one that has another meaning; correct it"), "demand_columns")
        for name, regime in self.regimes.items():
            for key in ("flow", "power"):
                if self.case is None and getattr(regime, key) is None and regime.flow != 0:
                    raise KeyProblem(say("missing; add it, or name a case to work it out from"), "regimes", name, key)
        return self

    def with_rows(self) -> type["Terminal"]:
        """This file's own schema, whose days have the columns that it names."""
        amounts: dict[str, Any] = {
            f"amount_{number}": (Stock, Field(alias=name)) for number, name in enumerate(self.demand_columns)
        }
        row = create_model("Day", __base__=Day, **amounts)  # not a message
        rows = Annotated[list[row], Field(min_length=1, max_length=3700)]  # type: ignore[valid-type]
        return create_model("Terminal", __base__=Terminal, demand=(rows, ...))
