"""Schema of the study of fatigue."""

from typing import Annotated, Any

from pydantic import (
    Field,
    GetJsonSchemaHandler,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table
from oleoduc.case.tables.source import TableSource
from oleoduc.messages import joined, say
from oleoduc.physics.fatigue import KNEE_CYCLES, LOG_A

Slope = Annotated[f.Number, Field(ge=1, le=20)]


class Recurring(Table):
    per_year: f.NotNegative | None = None


class FatigueCurve(Table):
    """It passes through `cycles` at `stress_range`, where its slope may change."""

    stress_range: f.Stress
    cycles: f.Positive
    slope: Slope
    lower_slope: Slope | None = None


def _name_or_table(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(given, str):
        return handler(given)
    if (log_a := LOG_A.get(given.strip().upper())) is None:
        raise ValueError(
            say(
                'unknown S-N curve "{name}"; use one of {names}, or a table of stress_range, cycles and slope',
                name=given,
                names=joined(LOG_A),
            )
        )
    knee = (10**log_a / KNEE_CYCLES) ** (1 / 3)
    return handler({"stress_range": f"{knee!r} MPa", "cycles": KNEE_CYCLES, "slope": 3, "lower_slope": 5})


class _OrItsName:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [{"enum": list(LOG_A)}, handler(schema)]}


class LogSource(TableSource):
    """Only the name of the file is kept: a log is long, and no other study needs it."""

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


_AS_ANY_TABLE = WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object", "$comment": "TableSource"}]})


class Fatigue(Table):
    curve: Annotated[FatigueCurve, WrapValidator(_name_or_table), _OrItsName()]
    logs: dict[str, Annotated[LogSource, _AS_ANY_TABLE]] = Field(default_factory=dict)
    longest_interval: f.PositiveTime | None = None
    stress_concentration: Annotated[f.Number, Field(ge=1, le=100)] = 1.0
    required_life: f.PositiveTime | None = None


class LoggedPressure(Table):
    """A row of a log."""

    date: f.DateTime
    pressure: f.Pressure
