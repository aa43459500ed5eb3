"""A TOML file with its overrides applied and its tables inline, ready to be validated."""

import datetime
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from oleoduc.case.fault_messages import located
from oleoduc.case.faults import UNREAD, Faults
from oleoduc.case.files.text_files import MOST_ROWS, code_page_doubt, first_accented, noting_guesses, too_many
from oleoduc.case.files.toml_reading import read_toml
from oleoduc.case.overrides import Raw, merged, with_setting, without_key
from oleoduc.case.quantities.units import abridged
from oleoduc.case.records import read_record
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table, nearest
from oleoduc.case.schema.records import Sample
from oleoduc.case.section_layers import Layers, laid_over
from oleoduc.case.tables.empty_cells import refuse_doubtful_cells
from oleoduc.case.tables.reader import inline_form, read_inline, read_table
from oleoduc.case.tables.source import TableFile, TableSource
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, lines_of, message_of, say, say_as, verbatim

Source = str | os.PathLike[str] | Mapping[str, Any]
_Path = tuple[str | int, ...]
_OnFile = Callable[[Any, type[Table], _Path], Any]
_DEEPEST = 16
_OF_EXTENDING = {"extends", "without"}


def read_raw(
    source: Source, model: type[Table], overrides: Mapping[str, Any] | None
) -> tuple[Raw, Message, list[TableFile]]:
    """The tables, their origin, and the files that were read. One that could not be read holds its faults."""
    with noting_guesses() as code_pages:
        if isinstance(source, Mapping):
            raw, origin, folder = dict(source), say_as("in place of a file's name", "case"), Path()
        else:
            path = Path(source)
            raw, origin, folder = read_toml(path), verbatim(path), path.parent
        if "extends" in model.file_keys():
            raw = _extended(raw, model, origin, folder, [] if isinstance(source, Mapping) else [Path(source)])
    for key, value in (overrides or {}).items():
        try:
            raw = with_setting(raw, key, value)
        except CaseError as error:
            raise CaseError(at(origin, message_of(error))) from None
    if "extends" in model.file_keys() and raw.keys() & _OF_EXTENDING:
        raise CaseError(at(origin, say("extends and without cannot be overridden; write them in the file")))
    reader = _TableReader(origin, folder, raw)
    tables = _walk(raw, model, (), model, origin, reader.rows)
    for file, page in code_pages.items():
        if text := first_accented(raw):
            reader.files.append(TableFile(file, TableSource(file=file.name)))
            reader.files[-1].warn(None, code_page_doubt(page, text))
    return tables, origin, reader.files


def _extended(raw: Raw, model: type[Table], origin: Message, folder: Path, chain: list[Path]) -> Raw:
    """`raw` laid over the case that it extends, if any. `chain` holds the files that led here."""
    own, dropped = {key: raw[key] for key in raw if key not in _OF_EXTENDING}, raw.get("without") or []
    if not isinstance(dropped, list) or not all(isinstance(key, str) for key in dropped):
        raise CaseError(at(origin, "without", say('must be a list of dotted keys in quotes, as in ["reliefs.PSV"]')))
    if (name := raw.get("extends")) is None:
        if dropped:
            raise CaseError(at(origin, "without", say("removes keys of the case that this one extends; add extends")))
        return own
    if not isinstance(name, str | os.PathLike):
        raise CaseError(at(origin, "extends", say('must name one case file in quotes, as in "case.toml"')))
    base = _find(os.fspath(name), ("extends",), origin, folder)
    if any(base.samefile(earlier) for earlier in chain):
        cause = say("{base} leads back to this file; remove one of the two keys", base=base)
        raise CaseError(at(origin, "extends", cause))

    def moved(keys: Any, *_: object) -> Any:
        """The base's tables lie beside the base."""
        file = keys.get("file") if isinstance(keys, Mapping) else None
        return {**keys, "file": str((base.parent / file).absolute())} if isinstance(file, str) else keys

    tables = _extended(read_toml(base), model, verbatim(base), base.parent, [*chain, base])
    for key in dropped:
        try:
            tables = without_key(tables, key)
        except CaseError as error:
            cause = say("in {base}, {cause}", base=base, cause=message_of(error))
            raise CaseError(at(origin, "without", cause)) from None
    return merged(tables if base.parent == folder else _walk(tables, model, (), model, verbatim(base), moved), own)


def _walk(value: Any, shape: Any, path: _Path, model: type[Table], origin: Message, on_file: _OnFile) -> Any:
    """A private copy of `value`, with what `on_file` gives in place of each table's file or inline route."""
    if len(path) > _DEEPEST:
        raise CaseError(at(located(path[:4], {}, origin, []), say("is nested too deeply; flatten it")))
    if len(path) == 2 and path[0] == "regimes" and shapes.table_type(shape) is None:
        shape = model  # a regime may hold any key of the case
    if isinstance(value, Layers):
        layers = [value.over]
        while isinstance(value := value.under, Layers):
            layers.append(value.over)
        return reduce(laid_over, (_walk(rows, shape, path, model, origin, on_file) for rows in (value, *layers[::-1])))
    rows = shapes.row_type(shape) if shape else None
    if isinstance(value, list | tuple):
        if len(value) > MOST_ROWS:
            raise too_many(located(path, {}, origin, []), say("has {count:,} rows", count=len(value)), MOST_ROWS)
        items = [_walk(item, rows, (*path, row), model, origin, on_file) for row, item in enumerate(value)]
        return on_file(items, rows, path) if rows and inline_form(items, rows) else items
    if rows and _names_a_file(value, str(path[-1])):
        return on_file(value if isinstance(value, Mapping) else {"file": value}, rows, path)
    if isinstance(value, Mapping):
        return {
            key: item
            if type(item) in (int, float)
            else _walk(item, shapes.below(shape, key), (*path, key), model, origin, on_file)
            for key, item in value.items()
        }
    if isinstance(value, datetime.date) or (isinstance(value, datetime.time) and str in shapes.alternatives(shape)):
        return value.isoformat()  # as results hold their case in JSON
    return value.item() if getattr(value, "ndim", None) == 0 else value  # NumPy scalars


@dataclass
class _TableReader:
    origin: Message
    folder: Path
    raw: Raw
    files: list[TableFile] = field(default_factory=list)

    def rows(self, keys: Any, row_type: type[Table], path: _Path) -> Any:
        if isinstance(keys, list):
            return self._converted(keys, row_type, path)
        keys = {key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in keys.items()}
        faults = Faults()
        source = faults.validated(TableSource, keys)
        try:
            if faults.found:
                lines = (at(located((*path, *key), {}, self.origin, []), cause) for key, cause in faults.found)
                raise CaseError(joined(lines, "\n"))
            file = _find(source.file, path, self.origin, self.folder)
            if row_type is Sample:
                self.files.append(read_record(file, source, self.raw))
            else:
                table = read_table(file, row_type, source, str(path[-1]))
                if table.empty_cells:
                    refuse_doubtful_cells(table, self._line(path))
                self.files.append(table)
        except CaseError as error:
            self.files.append(TableFile(self.folder, source, faults=lines_of(message_of(error))))
            return UNREAD
        return self.files[-1].rows

    def _line(self, path: _Path) -> Raw:
        """The keys of the line whose sections are at `path`, which may be in a regime."""
        line: Raw = {}
        for steps in (path[-3:-1], path[:-1]):
            found: Any = self.raw
            for step in steps:
                found = found.get(step) if isinstance(found, Mapping) else None
            line |= found if isinstance(found, Mapping) else {}
        return line

    def _converted(self, rows: list[Raw], row_type: type[Table], path: _Path) -> Any:
        table = TableFile(self.folder, TableSource(file=""), inline_at=located(path, {}, self.origin, []))
        self.files.append(table)
        try:
            read_inline(table, rows, row_type)
        except CaseError as error:
            table.faults = lines_of(message_of(error))
            return UNREAD
        return table.rows


def _find(name: str, path: _Path, origin: Message, folder: Path) -> Path:
    for file in (folder / name, folder / name.replace("\\", "/")):  # as a case from Windows has it
        if os.path.isfile(file):  # noqa: PTH113 (unlike Path.is_file, it never raises)
            return file
    try:
        close = nearest(file.name, [other.name for other in file.parent.iterdir()], cutoff=0.8)
    except (OSError, ValueError):
        close = None
    remedy = say('did you mean "{name}"?', name=abridged(close)) if close else say("put it there, or correct its path")
    cause = say("there is no file {file}; {remedy}", file=file, remedy=remedy)
    raise CaseError(at(located(path, {}, origin, []), cause))


def _names_a_file(value: Any, key: str) -> bool:
    if isinstance(value, str) and key == "characteristic":
        return bool(Path(value).suffix)
    if isinstance(value, Mapping):
        return bool(value.keys() & TableSource.file_keys().keys())
    return isinstance(value, str | os.PathLike)
