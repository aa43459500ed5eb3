"""Every fault of a file at once.

pydantic stops at a table's first unknown key, and checks nothing across a table while one of its values is wrong. So
when it refuses a file, the file is gone through again key by key, into a model that lacks only what is faulty.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args, get_origin

from pydantic import ValidationError

from oleoduc.case.fault_messages import Fault, faults_of
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import ALIASES, Table, nearest, unknown_key
from oleoduc.messages import message_of, say

UNREAD = object()  # stands for a table whose file has faults of its own
_MOST_ROWS = 50  # faulty rows that are gone through


class Faults:
    def __init__(self) -> None:
        self.found: list[Fault] = []
        self.is_partial = False  # the model lacks some of its attributes

    @contextmanager
    def gathered(self, *path: str | int) -> Iterator[None]:
        """Note what a check refuses, and go on. A check that needs a faulty value is left for the next time."""
        try:
            yield
        except ValueError as error:
            self.found.append(Fault((*path, *getattr(error, "path", ())), message_of(error)))
        except AttributeError:
            if not self.is_partial:
                raise

    def validated(self, model: type[Table], raw: Any) -> Any:
        try:
            return model.model_validate(raw)
        except ValidationError as error:
            self.is_partial = True
            salvaged = self._table(model, raw, ())
            self._note(error, ())
            return salvaged

    def _note(self, error: ValidationError, path: tuple[str | int, ...]) -> None:
        self.found += [Fault((*path, *fault.path), fault.cause) for fault in faults_of(error, apart_from=UNREAD)]

    def _table(self, model: type[Table], raw: Any, path: tuple[str | int, ...]) -> Table:
        keys, values = model.file_keys(), {}
        faulty = set() if isinstance(raw, dict) else set(keys)
        for written, value in raw.items() if isinstance(raw, dict) else ():
            key = ALIASES[written] if ALIASES.get(written) in keys else written
            if key not in keys:
                self.found.append(
                    Fault((*path, written), unknown_key(key, keys, [ALIASES.get(name, name) for name in raw]))
                )
                faulty |= {nearest(str(key), keys)} & keys.keys() - raw.keys()
            elif (value := self._value(model, key, value, (*path, key))) is UNREAD:
                faulty.add(key)
            else:
                values[keys[key]] = value
        for key in shapes.required_keys(model):
            if keys[key] not in values and key not in faulty:
                self.found.append(Fault((*path, key), say("missing; add it")))
        with self.gathered(*path):
            model.require_no_rivals(raw if isinstance(raw, dict) else {})

        table = model.model_construct(**values)
        for key in faulty:
            vars(table).pop(keys[key], None)
            table.model_fields_set.add(keys[key])
        for check in model.__pydantic_decorators__.model_validators.values():
            if check.info.mode == "after":
                with self.gathered(*path):
                    check.func(table)
        return table

    def _value(self, model: type[Table], key: str, raw: Any, path: tuple[str | int, ...]) -> Any:
        try:
            return UNREAD if raw is UNREAD else shapes.validator(model, key).validate_python(raw)
        except ValidationError as error:
            salvaged = self._within(shapes.annotations(model)[key], raw, path, error)
            self._note(error, path)
            return salvaged

    def _within(self, shape: Any, raw: Any, path: tuple[str | int, ...], error: ValidationError) -> Any:
        steps = dict.fromkeys(fault["loc"][0] for fault in error.errors(include_url=False) if fault["loc"])
        if table := shapes.table_type(shape):
            return self._table(table, raw, path)
        if isinstance(raw, list) and (rows := shapes.row_type(shape)) and 0 < len(steps) <= _MOST_ROWS:
            return [self._entry(rows, row, (*path, number), number in steps) for number, row in enumerate(raw)]
        if isinstance(raw, dict) and get_origin(shape) is dict and (entry := shapes.table_type(get_args(shape)[1])):
            named = ((name, item) for name, item in raw.items() if isinstance(name, str))
            return {name: self._entry(entry, item, (*path, name), name in steps) for name, item in named}
        return UNREAD

    def _entry(self, model: type[Table], raw: Any, path: tuple[str | int, ...], is_faulty: bool) -> Table:
        return self._table(model, raw, path) if is_faulty else model.model_validate(raw)
