"""Schema of accepted findings."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.checks import CHECKS, STRENGTH_CHECKS
from oleoduc.case.schema.fields import KeyProblem, Table, unknown_name
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.messages import say

_ACCEPTABLE = [name for name, check in CHECKS.items() if check.acceptable]


def _acceptable(check: str) -> str:
    if check in STRENGTH_CHECKS:
        raise ValueError(
            say(
                "{check} cannot be accepted, as it is the pipe's own limit; protect the line, or re-rate it",
                check=check,
            )
        )
    if check not in _ACCEPTABLE:
        raise ValueError(unknown_name(check, _ACCEPTABLE, "check"))
    return check


def _not_blank(reason: str) -> str:
    if not reason.strip():
        raise ValueError(say("is empty; say why the finding is acceptable, as the report will print it"))
    return reason.strip()


class Accepted(Table):
    check: Annotated[str, AfterValidator(_acceptable)]
    reason: Annotated[str, AfterValidator(_not_blank)]
    line: str | None = None
    start: f.Length | None = Field(None, alias="from")
    end: f.Length | None = Field(None, alias="to")
    device: str | None = None
    scenarios: Annotated[list[str], Field(min_length=1)] | None = None
    regimes: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise KeyProblem(
                say(
                    "{end:post} is before `from`, {start:post}; make it the higher chainage",
                    end=self.end,
                    start=self.start,
                ),
                "to",
            )
        return self

    @property
    def has_place(self) -> bool:
        return (self.line, self.start, self.end) != (None, None, None)

    def covers(self, line: ArrayLike, chainage: ArrayLike) -> NDArray[np.bool_]:
        x = np.asarray(chainage)
        after = x >= (-np.inf if self.start is None else self.start - SAME_PLACE)
        before = x <= (np.inf if self.end is None else self.end + SAME_PLACE)
        return after & before & (self.line is None or np.asarray(line) == self.line)


def for_run(accepted: dict[str, Any], scenario: str, regime: str | None) -> dict[str, Any]:
    """Of the tables as written, those that hold in one run, without the keys that chose it."""
    return {
        name: {key: value for key, value in table.items() if key not in ("scenarios", "regimes")}
        for name, table in accepted.items()
        if scenario in (table.get("scenarios") or [scenario]) and regime in (table.get("regimes") or [regime])
    }


def accepted_stretches(accepted: dict[str, Accepted], check: str) -> list[Accepted]:
    """Those that accept a check of the pipe itself."""
    return [entry for entry in accepted.values() if entry.check == check and entry.device is None]


def covered(entries: list[Accepted], line: ArrayLike, chainage: ArrayLike) -> NDArray[np.bool_]:
    inside = np.zeros(np.shape(chainage), bool)
    for entry in entries:
        inside |= entry.covers(line, chainage)
    return inside
