"""The keys of a line that say what is in it, and what is around it."""

from oleoduc.case.schema.fields import Table


class Surroundings(Table):
    """What a line states for its whole length, and a section for a part of it."""


class Contents(Table):
    """What only a whole line states."""
