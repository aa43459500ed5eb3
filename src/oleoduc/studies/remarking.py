"""What every study needs in order to add its own remarks to a result."""

from typing import Any

import xarray as xr

from oleoduc.messages import Message, joined, lines_of
from oleoduc.results.texts import set_attributes


def annotated(result: xr.Dataset, **attributes: Any) -> xr.Dataset:
    """A copy with these attributes, which may be messages."""
    copy = result.copy()
    set_attributes(copy, **attributes)
    return copy


def on_one_line(error: Message) -> Message:
    """An error may have several lines. A remark that quotes it must not, as an attribute holds one remark a line."""
    return joined(lines_of(error), " ") if "\n" in error else error
