"""Schema of lines."""

import math
from functools import cached_property
from itertools import compress, pairwise
from operator import attrgetter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from oleoduc.case.memo import Memo
from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema import stretches
from oleoduc.case.schema.contents import COVER, Contents, Surroundings
from oleoduc.case.schema.fields import KeyProblem, Table, suggestion
from oleoduc.case.schema.grades import known_grade
from oleoduc.case.schema.stretches import END_ROUNDING, first_gap, near_misses
from oleoduc.messages import Message, either, say
from oleoduc.physics.friction_laws import LAWS

SAME_PLACE = stretches.SAME_PLACE
LINE_END = "end"  # in place of a section's `to`
_MANY_ROWS = 200
_DIAMETERS = ("outside_diameter", "bore")
_FRICTIONS = ("roughness", "friction_factor", "hazen_williams")
_NO_REASONS = {"yes", "no", "y", "n", "x", "true", "false", "none", "n/a", "na", "oui", "non", "o", "vrai", "faux"}
# Wherever several of one of these apply, the least does.
RATINGS = ("maop", "flange_class", "design_factor")
Tolerance = Annotated[f.Number, Field(ge=0, lt=0.5)]


def _known_law(word: str) -> str:
    name = word.strip().lower().replace("-", "_").replace(" ", "_")
    if name == "hazen_williams":
        raise ValueError(
            say("Hazen-Williams takes a C and no roughness; write hazen_williams = 120, say, in place of both")
        )
    if name not in LAWS:
        raise ValueError(say('unknown friction law "{word}"; {hint}', word=word, hint=suggestion(name, LAWS)))
    return name


def _chainage_or_end(text: Any) -> float:
    """The line puts its own end in place of infinity."""
    return math.inf if isinstance(text, str) and text == LINE_END else units.to_si(text, units.LENGTH)


def _a_reason(text: str) -> str:
    """A tally's column of yes and no would otherwise take every row out of scope."""
    if text.strip().lower() in _NO_REASONS or not any(map(str.isalpha, text)):
        raise ValueError(say("must be the reason why this pipe is not judged; give one, or leave it out"))
    return text.strip()


class ProfilePoint(Table):
    chainage: f.Length
    elevation: f.Head


class PipeProperties(Surroundings):
    """What a line states for its whole length, and a section for a part of it."""

    exclusive = (
        ("outside_diameter", "bore"),
        ("roughness", "friction_factor", "hazen_williams"),
        ("friction_law", "friction_factor", "hazen_williams"),
        ("grade", "smys"),
        *(("heat_transfer", key) for key in COVER),
    )

    outside_diameter: f.Size | None = None
    bore: f.Size | None = None
    flow_bore: f.Size | None = None
    wall: f.Size | None = None
    roughness: f.SizeOrZero | None = None
    friction_law: Annotated[str, AfterValidator(_known_law)] | None = None
    friction_factor: f.Share | None = None
    hazen_williams: Annotated[f.Number, Field(ge=1, le=1000)] | None = None
    loss_allowance: f.Share | None = None
    minor_loss: f.NotNegative | None = None
    wave_speed: f.Velocity | None = None
    young_modulus: f.Stress | None = None
    poisson_ratio: Annotated[f.Number, Field(ge=0, le=0.5)] | None = None
    grade: Annotated[str, AfterValidator(known_grade)] | None = None
    smys: f.Stress | None = None
    maop: f.PositivePressure | None = None
    design_factor: f.PositiveShare | None = None
    seam_factor: f.PositiveShare | None = None
    wall_tolerance: Tolerance | None = None
    diameter_tolerance: Tolerance | None = None
    out_of_scope: Annotated[str, AfterValidator(_a_reason)] | None = None

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        return super().displaced_by(key) | ({"flow_bore"} if key in _DIAMETERS else set())


class Section(PipeProperties):
    start: f.Length = Field(alias="from")
    end: Annotated[float, BeforeValidator(_chainage_or_end)] = Field(alias="to")
    precedence: Annotated[int, Field(ge=-1000, le=1000)] | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end - self.start <= SAME_PLACE:
            raise ValueError(
                say(
                    "runs from {start:post} to {end:post}; make `to` the higher chainage",
                    start=self.start,
                    end=self.end,
                )
            )
        return self


def _pipe(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude={"start", "end", "precedence"})


class Line(PipeProperties, Contents):
    exclusive = (*PipeProperties.exclusive, ("profile", "length"))

    start_node: str = Field(alias="from")
    end_node: str = Field(alias="to")
    profile: Annotated[list[ProfilePoint], Field(min_length=2)] | None = None
    length: Annotated[f.Length, Field(gt=10 * SAME_PLACE)] | None = None
    sections: list[Section] = Field(default_factory=list)

    @property
    def extent(self) -> tuple[float, float]:
        return (self.profile[0].chainage, self.profile[-1].chainage) if self.profile else (0.0, self.length or 0.0)

    def section_column(self, key: str) -> list[Any]:
        return self._column(self.sections, key)

    def profile_column(self, key: str) -> list[Any]:
        return self._column(self.profile or [], key)

    def _column(self, rows: list[Any], key: str) -> list[Any]:
        """A study builds many networks from one tally or survey. The entry holds `rows`, so their id stays theirs.

        Not for use until `_complete` has fitted the sections, which it does in place.
        """
        if len(rows) < _MANY_ROWS:
            return list(map(attrgetter(key), rows))
        return self._columns.get((id(rows), key), lambda: (rows, list(map(attrgetter(key), rows))))[1].copy()

    @cached_property
    def _columns(self) -> Memo:
        return Memo()

    def section_keys(self) -> set[str]:
        """Those that any section states."""
        return set().union(*self.section_column("model_fields_set"))

    def stretches_out_of_scope(self) -> list[tuple[float, float, str]]:
        """The start, end and reason of each. Rows that meet and share a reason make one."""
        if self.out_of_scope:
            return [(*self.extent, self.out_of_scope)]
        found: list[tuple[float, float, str]] = []
        stated = compress(self.sections, self.section_column("out_of_scope"))
        for start, end, reason in sorted((each.start, each.end, str(each.out_of_scope)) for each in stated):
            if found and found[-1][2] == reason and start <= found[-1][1] + SAME_PLACE:
                start, end = found[-1][0], max(end, found.pop()[1])
            found.append((start, end, reason))
        return found

    def off_line(self, chainage: float) -> Message | None:
        """What is wrong with `chainage`, if it does not lie on the line."""
        start, end = self.extent
        if start - SAME_PLACE <= chainage <= end + SAME_PLACE:
            return None
        # Posts show whole metres, so each is rounded to its own side of the line's end.
        first, last = float(math.ceil(start - SAME_PLACE)), float(math.floor(end + SAME_PLACE))
        return say(
            "{chainage:post} is off the line, which runs from {start:post} to {end:post}; move it within that range, "
            'whose nearer end is "{nearer}"',
            chainage=max(chainage, last + 1) if chainage > end else min(chainage, first - 1),
            start=first,
            end=last,
            nearer=f"{round(end if chainage > end else start, 3):.15g} m",
        )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one("profile", "length")
        if self.start_node == self.end_node:
            raise KeyProblem(say("the line ends on the node it starts from; split it with a second node"), "to")
        for row, (before, point) in enumerate(pairwise(self.profile or []), start=1):
            if point.chainage - before.chainage <= SAME_PLACE:
                message = say(
                    "{chainage:post} follows {before:post}; chainage must increase down the table",
                    chainage=point.chainage,
                    before=before.chainage,
                )
                raise KeyProblem(message, "profile", row)
        self._fit_to_ends()
        self._join_sections()
        self._require_throughout(_DIAMETERS)
        if self.friction_law != "blasius":
            self._require_throughout(_FRICTIONS)
        return self

    def _states(self, keys: tuple[str, ...]) -> bool:
        return any(getattr(self, key) is not None for key in keys)

    def _fit_to_ends(self) -> None:
        """A tally and a profile come from two surveys, which never find quite the same length."""
        first, last = self.extent
        reach = 0 if self._states(_DIAMETERS) and self._states(_FRICTIONS) else END_ROUNDING
        lowest = min((section.start for section in self.sections), default=first)
        highest = max((section.end for section in self.sections), default=last)
        fitted = []
        for row, section in enumerate(self.sections):
            start, end = section.start, last if section.end == math.inf else section.end
            if (section.precedence or 0) < 0:  # it may have been written for the line before that was shortened
                start, end = max(start, first), min(end, last)
                if end - start <= SAME_PLACE:
                    continue
            for key, chainage in (("from", start), ("to", end)):
                if (excess := max(first - chainage, chainage - last)) > END_ROUNDING:
                    cause = say(
                        "{chainage:post} is off the line, which runs from {start:post} to {end:post}; move it within "
                        "that range, by {excess:g m} or more",
                        chainage=chainage,
                        start=first,
                        end=last,
                        excess=excess,
                    )
                    raise KeyProblem(cause, "sections", row, key)
            start = first if start < first or start == lowest <= first + reach else start
            end = last if end > last or end == highest >= last - reach else end
            if end - start > SAME_PLACE:
                moved = (start, end) != (section.start, section.end)
                fitted.append(section.model_copy(update={"start": start, "end": end}) if moved else section)
            elif section.end != math.inf:  # a change at the very end changes nothing
                raise KeyProblem(say("lies wholly off the line; move it, or remove it"), "sections", row)
            elif fitted and lowest > first + END_ROUNDING and _pipe(section) != _pipe(fitted[-1]):
                cause = say(
                    "changes the pipe at the very end of the line; if each row gives where a stretch ends, give the "
                    "rows a `from` and a `to`, and if not, remove this one"
                )
                raise KeyProblem(cause, "sections", row)
        self.sections[:] = fitted

    def _join_sections(self) -> None:
        """Centimetres of overlap are trimmed. A gap is closed only if the line has no pipe of its own to fill it."""
        sections, fills_gaps = self.sections, self._states(_DIAMETERS) and self._states(_FRICTIONS)
        kinds = [(frozenset(section.model_fields_set), section.precedence) for section in sections]
        for row, following in near_misses([(section.start, section.end) for section in sections], kinds).items():
            if sections[row].end > sections[following].start or not fills_gaps:
                sections[row] = sections[row].model_copy(update={"end": sections[following].start})

    def _require_throughout(self, keys: tuple[str, ...]) -> None:
        if self._states(keys):
            return
        covered = [
            (section.start, section.end)
            for section in self.sections
            if any(getattr(section, key) is not None for key in keys)
            or (keys is _FRICTIONS and section.friction_law == "blasius")
        ]
        has_law = self.friction_law is not None or "friction_law" in self.section_keys()
        if keys is _FRICTIONS and has_law:  # which excludes the others
            keys = ("roughness",)
        if not covered and keys is _DIAMETERS and "wall" not in self.model_fields_set | self.section_keys():
            raise ValueError(say("needs a bore, or an outside_diameter and a wall; add what is missing"))
        if not covered:
            self.require_one(*keys)
        if gap := first_gap(covered, self.extent):
            raise ValueError(
                say(
                    "needs {keys} for the {length:g m} from {start:post}, where no section gives one; add one to the "
                    "line, or extend the sections",
                    keys=either(keys),
                    length=gap[1] - gap[0],
                    start=gap[0],
                )
            )
