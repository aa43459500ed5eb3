"""What a check found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from oleoduc.messages import Message, amount, say


@dataclass(frozen=True)
class Finding:
    """The outcome of one check, at the place where it comes closest to failing or fails by most.

    Values are in SI units, with pressures in Pa gauge and speeds in rpm. An attribute that does not apply is None.

    Attributes:
        check: The name of the check, such as `"surge_pressure"`. It is the same in every language.
        passed: True or False, or None when the check could not be made; `message` then says what is missing. A finding
            that the case accepts counts as passed.
        value: The value that was found, such as the highest pressure.
        limit: The limit that the value was compared with.
        units: The units of `value` and `limit`.
        message: The finding in words, in English and metric units.
        line: The name of the line on which it was found.
        chainage: The place along that line, in metres.
        time: The time at which it happened in a transient, in seconds.
        device: The name of the device that was checked.
        accepted: The reason that the case gives for accepting the finding.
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
        """Give the finding as it is written in `summary.json`.

        Returns:
            The attributes by name. Those that are None are left out, except `passed`, `value` and `limit`.
        """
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
