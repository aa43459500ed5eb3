"""What a check found."""

from dataclasses import asdict, dataclass
from typing import Any

from oleoduc.case.lines import km
from oleoduc.physics.constants import BAR


@dataclass(frozen=True)
class Finding:
    """One check at its worst place. Values are SI, with pressures in Pa gauge and speeds in rpm.

    `passed` is None when the check could not be made; `message` then says what is missing. A finding that
    failed and that the case accepts has `passed`, and the reason given in `accepted`.
    """

    check: str
    passed: bool | None
    value: float | None
    limit: float | None
    units: str
    message: str
    line: str | None = None
    chainage: float | None = None
    time: float | None = None
    device: str | None = None
    accepted: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """As in summary.json, without the places that do not apply."""
        always = ("passed", "value", "limit")
        return {key: value for key, value in asdict(self).items() if value is not None or key in always}


def bar(pressure: float) -> str:
    return f"{pressure / BAR:.2f} bar"


def extent(start: float, end: float) -> str:
    return f"at {km(start)}" if km(start) == km(end) else f"from {km(start)} to {km(end)}"
