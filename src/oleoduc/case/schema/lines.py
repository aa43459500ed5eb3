"""Schema of lines."""

from itertools import pairwise
from operator import attrgetter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.contents import Contents, Surroundings
from oleoduc.case.schema.fields import KeyProblem, Table, suggestion
from oleoduc.messages import Message, say
from oleoduc.physics.friction_laws import LAWS
from oleoduc.physics.wall import GRADES

# Chainages closer than this are one place, whatever rounding their units brought.
SAME_PLACE = 1e-3  # m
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


def _unknown_grade(word: str) -> Message:
    return say('unknown API 5L grade (give smys for another) "{word}"', word=word)


class ProfilePoint(Table):
    chainage: f.Length
    elevation: f.Head


class PipeProperties(Surroundings):
    """What a line states for its whole length, and a section for a part of it."""

    exclusive = (
        ("outside_diameter", "bore"),
        ("roughness", "friction_factor", "hazen_williams"),
        ("friction_law", "friction_factor", "hazen_williams"),
        ("grade", "smys", "maop"),
    )

    outside_diameter: f.Size | None = None
    bore: f.Size | None = None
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
    grade: Annotated[str, f.one_of(GRADES, _unknown_grade)] | None = None
    smys: f.Stress | None = None
    maop: f.PositivePressure | None = None
    design_factor: f.PositiveShare | None = None
    seam_factor: f.PositiveShare | None = None
    wall_tolerance: Tolerance | None = None
    diameter_tolerance: Tolerance | None = None


class Section(PipeProperties):
    start: f.Length = Field(alias="from")
    end: f.Length = Field(alias="to")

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


class Line(PipeProperties, Contents):
    exclusive = (*PipeProperties.exclusive, ("profile", "length"))  # type: ignore[assignment]

    start_node: str = Field(alias="from")
    end_node: str = Field(alias="to")
    profile: Annotated[list[ProfilePoint], Field(min_length=2)] | None = None
    length: Annotated[f.Length, Field(gt=10 * SAME_PLACE)] | None = None
    sections: list[Section] = Field(default_factory=list)

    @property
    def extent(self) -> tuple[float, float]:
        return (self.profile[0].chainage, self.profile[-1].chainage) if self.profile else (0.0, self.length or 0.0)

    def section_column(self, key: str) -> list[Any]:
        return list(map(attrgetter(key), self.sections))

    def section_keys(self) -> set[str]:
        """Those that any section states."""
        return set().union(*self.section_column("model_fields_set"))

    def off_line(self, chainage: float) -> Message | None:
        """What is wrong with `chainage`, if it does not lie on the line."""
        start, end = self.extent
        if start - SAME_PLACE <= chainage <= end + SAME_PLACE:
            return None
        return say(
            "{chainage:post} is off the line, which runs from {start:post} to {end:post}; move it within that range",
            chainage=chainage,
            start=start,
            end=end,
        )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one("profile", "length").require_one("outside_diameter", "bore")
        if self.friction_law != "blasius":
            self.require_one("roughness", "friction_factor", "hazen_williams")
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
        for row, section in enumerate(self.sections):
            for key, chainage in (("from", section.start), ("to", section.end)):
                if problem := self.off_line(chainage):
                    raise KeyProblem(problem, "sections", row, key)
        return self
