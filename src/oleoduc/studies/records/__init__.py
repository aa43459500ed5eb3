"""A scenario against its record: how they compare, and which inputs make them agree."""
