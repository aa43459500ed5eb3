"""The other forms in which a profile or a list of sections may come. The reader turns each into the schema's."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.units import UnitError, shown
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.lines import PipeProperties, ProfilePoint, Section
from oleoduc.messages import say

ANGLES = ("latitude", "longitude")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEWO]?) ?([-+]?){_PART}(?: ?(?:°|DEG(?:REES?)?|D))?(?:[ :]?(?<![0-9]){_PART} ?'?"
    rf"(?:[ :]?(?<![0-9]){_PART} ?(?:\"|'')?)?)? ?([NSEWO]?)"
)


def degrees(value: Any, hemispheres: str) -> float:
    """From decimal degrees, or degrees, minutes and seconds. "O" is the French for west.

    >>> degrees("31°54'00\\" N", "NS"), degrees("W 5 30.0", "EWO")
    (31.9, -5.5)
    """
    if type(value) in (int, float) and abs(value) < 1e30:
        return float(value)
    text = numerals.plain(value[:100]).upper() if isinstance(value, str) else ""
    if re.fullmatch(r"[-+]?[0-9](?:[.,][0-9]+)?E[-+][0-9]{1,2}", text):
        return float(text.replace(",", "."))
    if match := _ANGLE.fullmatch(text):
        before, sign, *parts, after = match.groups("")
        whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
        side, given = before + after, [part for part in parts if part]
        is_sound = max(minutes, seconds) <= 60 and all(part.isdecimal() for part in given[:-1])
        if is_sound and len(side + sign) < 2 and side in hemispheres:
            return (whole + minutes / 60 + seconds / 3600) * (-1 if side + sign in ("S", "W", "O", "-") else 1)
    if hemispheres == "NS":
        cause = say("{given} is not a latitude; write it in degrees, such as 31.9 or 31°54'00\"N", given=shown(value))
    else:
        cause = say("{given} is not a longitude; write it in degrees, such as -5.5 or 5°30'00\"W", given=shown(value))
    raise UnitError(cause, "31.9 deg")


class MapPoint(Table):
    x: f.Length
    y: f.Length
    elevation: f.Head


class GlobePoint(Table):
    latitude: Annotated[float, BeforeValidator(lambda value: degrees(value, "NS"))]
    longitude: Annotated[float, BeforeValidator(lambda value: degrees(value, "EWO"))]
    elevation: f.Head


class JointByStart(PipeProperties):
    start: f.Length = Field(alias="from")
    length: f.PositiveLength


class JointByEnd(PipeProperties):
    end: f.Length = Field(alias="to")
    length: f.PositiveLength


class ChangePoint(PipeProperties):
    start: f.Length = Field(alias="from")


ROUTES: tuple[type[Table], ...] = (GlobePoint, MapPoint)
TALLIES: tuple[type[Table], ...] = (Section, JointByStart, JointByEnd, ChangePoint)


def forms_of(row_type: type[Table]) -> tuple[type[Table], ...]:
    """In the order in which they are looked for."""
    return (ProfilePoint, *ROUTES) if row_type is ProfilePoint else TALLIES if row_type is Section else (row_type,)
