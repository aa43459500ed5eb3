"""What a line's batches must agree with: the line, each other, and the case's liquids."""

from collections.abc import Collection
from itertools import pairwise

from oleoduc.case.schema.fields import KeyProblem, suggestion
from oleoduc.case.schema.lines import SAME_PLACE, Line
from oleoduc.messages import say


def check_batches(name: str, line: Line, fluids: Collection[str]) -> None:
    path = "lines", name, "batches"
    for row, batch in enumerate(line.batches):
        if batch.fluid not in fluids:
            cause = say(
                'there is no liquid "{name}" in [fluids]; {hint}',
                name=batch.fluid,
                hint=suggestion(batch.fluid, fluids),
            )
            raise KeyProblem(cause, *path, row, "fluid")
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
