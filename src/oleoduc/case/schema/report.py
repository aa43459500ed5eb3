"""Schema of the report's title block."""

from typing import Annotated, Any

from pydantic import PlainValidator

from oleoduc.case.schema.fields import Table
from oleoduc.messages import say


def _text_or_whole_number(value: Any) -> str:
    if isinstance(value, str) or type(value) is int:
        return str(value)
    raise ValueError(say("must be text in quotes, or a whole number"))


class Report(Table):
    project: str | None = None
    client: str | None = None
    author: str | None = None
    checked_by: str | None = None
    revision: Annotated[str, PlainValidator(_text_or_whole_number)] | None = None
    date: str | None = None  # a bare TOML date is made text as the file is read
