"""What a check found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from oleoduc.messages import Message, amount, say


@dataclass(frozen=True)
class Finding:
    """One check at its worst place. Values are SI, with pressures in Pa gauge and speeds in rpm.

    Attributes:
        check: The name of the check, such as `"surge_pressure"`.
        passed: None when the check could not be made; `message` then says what is missing. A finding that failed and
            that the case accepts has passed.
        value: What was found there.
        limit: What it was held to.
        units: Those of `value` and `limit`.
        message: The finding in words, in English and metric units.
        line: The name of the line.
        chainage: The place along it, in metres.
        time: In seconds, in a transient.
        device: The name of the device that was checked.
        accepted: The reason that the case gives for accepting it.
    """

    check: str
    passed: bool | None
    value: float | None
    limit: float | None
    units: str
    message: Message
    line: str | None = None
    chainage: float | None = None
    time: float | None = None
    device: str | None = None
    accepted: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """As in summary.json, without the places that do not apply."""
        always = ("passed", "value", "limit")
        known = {key: value for key, value in vars(self).items() if value is not None or key in always}
        return known | {"message": str(self.message)}


class Checked(NamedTuple):
    """What a finding is about: a check, at a place and perhaps of a device."""

    check: str
    units: str
    line: str | None = None
    chainage: float | None = None
    time: float | None = None
    device: str | None = None

    def found(
        self, passed: bool | None, message: Message, *, value: float | None = None, limit: float | None = None
    ) -> Finding:
        return Finding(passed=passed, message=message, value=value, limit=limit, **self._asdict())


def extent(start: float, end: float) -> Message:
    if amount(start, "post") == amount(end, "post"):
        return say("at {chainage:post}", chainage=start)
    return say("from {start:post} to {end:post}", start=start, end=end)
