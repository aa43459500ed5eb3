"""Where a table is kept, and the keys that settle what its file leaves in doubt."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationError

from oleoduc.case.files.toml_text import inline
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, counted, joined, message_of, say, verbatim

MOST_SHOWN = 10  # faults of one table


def and_more(count: int) -> Message:
    """Of the faults that are not shown."""
    return counted("and {count} more", "and {count} more", count)


def sheet_place(file: Path, sheet: str) -> Message:
    return say('{file}, sheet "{sheet}"', file=file, sheet=sheet)


def _heading_or_position(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and 1 <= value <= 20_000):
        return value
    raise ValueError(say("must be the column's heading in quotes, or its position counted from 1"))


def _name_or_position(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(say("must be the track's name in quotes, or its position counted from 1"))


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        b"1234".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(say('unknown encoding "{name}"; write one such as "utf-8" or "cp1251"', name=name)) from None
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
    empty_cells: Literal["above", "line"] | None = None
    tracks: list[Annotated[str | int, PlainValidator(_name_or_position)]] = Field(default_factory=list)

    def changed(self, changes: dict[str, Any]) -> Self:
        """A table or a list is added to, and any other value replaced."""
        keys = {}
        for name, value in changes.items():
            old = getattr(self, name)
            if isinstance(value, list):
                value = list(dict.fromkeys([*old, *value]))
            keys[name] = old | value if isinstance(value, dict) else value
        return self.model_copy(update=keys)


class EmptyCell(NamedTuple):
    line: int
    reading: str  # what it was taken for: the value "above", or the "line"'s own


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
    notes: list[Message] = field(default_factory=list)  # how it was read
    warnings: list[Message] = field(default_factory=list)
    faults: list[Message] = field(default_factory=list)
    further_faults: int = 0  # past those that are shown
    remedies: dict[str, dict[str, Any]] = field(default_factory=dict)  # the changes of each setting that a fault offers
    alternatives: dict[str, dict[str, Any]] = field(default_factory=dict)  # the same, for those offered beside one
    inline_at: Message | None = None  # the key, for rows that are written in the case
    by_points: bool = False  # a file of geometry has points, where a table has lines
    code_page: str | None = None  # if it had to be guessed
    # Of a tally: the first under each value of each key that bears on the pipe's limit.
    empty_cells: dict[tuple[str, Any], EmptyCell] = field(default_factory=dict)
    hides_posts: bool = False  # the workbook shows some numbers as 4+800, and does not tell which

    def place(self, line: int | None = None) -> Message:
        if self.inline_at is not None:
            return self.inline_at if line is None else joined([self.inline_at, f"[{line}]"], "")
        if self.by_points and line is not None:
            return say("{file}, point {number}", file=self.path, number=line)
        if self.sheet is None:
            return verbatim(self.path) if line is None else say("{file}, line {line}", file=self.path, line=line)
        sheet = sheet_place(self.path, self.sheet)
        return sheet if line is None else say("{sheet}, row {row}", sheet=sheet, row=line)

    def fault(self, line: int | None, cause: Message) -> None:
        if len(self.faults) < MOST_SHOWN:
            self.faults.append(at(self.place(line), cause))
        else:
            self.further_faults += 1

    def warn(self, line: int | None, doubt: Message) -> None:
        self.warnings.append(say("{place}: {doubt}.", place=self.place(line), doubt=doubt))

    def stop_at_faults(self) -> None:
        if self.faults:
            rest = [at(self.place(), and_more(self.further_faults))] if self.further_faults else []
            raise CaseError(joined([*self.faults, *rest], "\n"))

    def setting(self, **changes: Any) -> str:
        """The key as it should be written to settle a doubt, ready to paste."""
        return f"{self.key} = {inline(self.source.changed(changes).model_dump(exclude_defaults=True))}"

    def remedy(self, **changes: Any) -> str:
        """A setting that a fault offers. The reader tries it, and adds to it whatever else the file needs."""
        self.remedies[setting := self.setting(**changes)] = changes
        return setting

    def choice(self, options: list[dict[str, Any]]) -> list[str]:
        """A remedy for each answer to a doubt. The reader tries the first, and adds the same to them all."""
        others = {self.setting(**changes): changes for changes in options[1:]}
        self.alternatives |= others
        return [self.remedy(**options[0]), *others]

    def values(self, form: type[Table], *keys: str) -> list[list[Any]]:
        """Those columns in SI. Raises CaseError if a row lacks a value, or has a faulty one."""
        columns = [[shapes.value_of(form, key, row) for row in self.rows] for key in keys]
        for key, column in zip(keys, columns, strict=True):
            for row, line, value in zip(self.rows, self.line_numbers, column, strict=True):
                if value is None:
                    self.fault(line, at(key, _why_not(form, key, row)))
        self.stop_at_faults()
        return columns


def _why_not(form: type[Table], key: str, row: dict[str, Any]) -> Message:
    try:
        shapes.validator(form, key).validate_python(row[key])
    except ValidationError as error:
        ours = error.errors()[0].get("ctx", {}).get("error")
        return message_of(ours) if ours else say("must be greater than 0")
    except KeyError:
        pass
    return say("missing; add it")
