"""A programme of batches, and what batches must agree with: their line, each other, and the case's liquids."""

from collections.abc import Collection
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table, suggestion
from oleoduc.case.schema.lines import SAME_PLACE, Line
from oleoduc.messages import say


class Parcel(Table):
    volume: f.Volume
    fluid: str | None = None  # that of `[fluid]`


class Programme(Table):
    batches: Annotated[list[Parcel], Field(min_length=1, max_length=1000)]


def require_liquid(name: str | None, fluids: Collection[str], *path: str | int) -> None:
    if name is not None and name not in fluids:
        cause = say('there is no liquid "{name}" in [fluids]; {hint}', name=name, hint=suggestion(name, fluids))
        raise KeyProblem(cause, *path, "fluid")


def check_batches(name: str, line: Line, fluids: Collection[str]) -> None:
    path = "lines", name, "batches"
    for row, batch in enumerate(line.batches):
        require_liquid(batch.fluid, fluids, *path, row)
        if batch.end - batch.start <= SAME_PLACE:
            cause = say(
                "runs from {start:post} to {end:post}; make `to` the higher chainage", start=batch.start, end=batch.end
            )
            raise KeyProblem(cause, *path, row)
        for key, chainage in (("from", batch.start), ("to", batch.end)):
            if (line.profile or line.length) and (problem := line.off_line(chainage)):
                raise KeyProblem(problem, *path, row, key)
    for (_, before), (row, batch) in pairwise(sorted(enumerate(line.batches), key=lambda entry: entry[1].start)):
        if batch.start < before.end - SAME_PLACE:
            cause = say(
                'overlaps the batch of "{other}" from {start:post} to {end:post}; make one end where the other starts',
                other=before.fluid,
                start=batch.start,
                end=min(batch.end, before.end),
            )
            raise KeyProblem(cause, *path, row)
