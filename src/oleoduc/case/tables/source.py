"""Where a table is kept, and the keys that settle what its file leaves in doubt."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator

from oleoduc.case.files.toml_text import inline
from oleoduc.case.schema.fields import Table
from oleoduc.errors import CaseError

MOST_SHOWN = 10  # faults of one table


def _heading_or_position(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and 1 <= value <= 20_000):
        return value
    raise ValueError("must be the column's heading in quotes, or its position counted from 1")


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        b"1234".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'unknown encoding "{name}"; write one such as "utf-8" or "cp1251"') from None
    return name


class TableSource(Table):
    file: str
    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    columns: dict[str, Annotated[str | int, PlainValidator(_heading_or_position)]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)
    repeats: Literal["highest", "lowest"] | None = None


@dataclass
class TableFile:
    """Rows with their origin, so that a fault in one can be traced to its line in the file."""

    path: Path
    source: TableSource
    key: str = "table"  # that which names the file
    sheet: str | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    descending: bool = False  # and so turned round
    notes: list[str] = field(default_factory=list)  # how it was read
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def place(self, line: int | None = None) -> str:
        name = str(self.path) if self.sheet is None else f'{self.path}, sheet "{self.sheet}"'
        return name if line is None else f"{name}, {'line' if self.sheet is None else 'row'} {line}"

    def fault(self, line: int | None, message: str) -> None:
        self.faults.append(f"{self.place(line)}: {message}")

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(f"{self.place(line)}: {message}.")

    def stop_at_faults(self) -> None:
        if self.faults:
            more = len(self.faults) - MOST_SHOWN
            raise CaseError("\n".join(self.faults[:MOST_SHOWN] + [f"{self.place()}: and {more} more"] * (more > 0)))

    def setting(self, **changes: Any) -> str:
        """The key as it should be written to settle a doubt, ready to paste."""
        keys = self.source.model_dump(exclude_defaults=True)
        for name, value in changes.items():
            if isinstance(value, dict):
                value = keys.get(name, {}) | value
            elif isinstance(value, list):
                value = keys.get(name, []) + value
            keys[name] = value
        return f"{self.key} = {inline(keys)}"
