"""What a model's annotations say about a file: which keys hold tables, and what each column holds."""

import datetime
import types
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from oleoduc.case.quantities.units import UnitError
from oleoduc.case.schema.fields import Table


def alternatives(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation allows."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif origin in (Union, types.UnionType):
        for option in get_args(annotation):
            yield from alternatives(option)
    elif origin is Literal:
        yield from map(type, get_args(annotation))
    elif annotation is not types.NoneType:
        yield annotation


def table_type(annotation: Any) -> type[Table] | None:
    plain = (option for option in alternatives(annotation) if get_origin(option) is None)
    return next((option for option in plain if isinstance(option, type) and issubclass(option, Table)), None)


def row_type(annotation: Any) -> type[Table] | None:
    """That of the rows, if the annotation is a list of tables."""
    lists = (option for option in alternatives(annotation) if get_origin(option) is list)
    return next(filter(None, (table_type(get_args(option)[0]) for option in lists)), None)


def below(annotation: Any, key: Any) -> Any:
    """The annotation of what stands under `key`, or None if the model does not know it."""
    if table := table_type(annotation):
        return annotations(table).get(key)
    return next((get_args(option)[1] for option in alternatives(annotation) if get_origin(option) is dict), None)


@cache
def annotations(table: type[Table]) -> dict[str, Any]:
    return {key: table.model_fields[name].annotation for key, name in table.file_keys().items()}


def required_keys(table: type[Table]) -> list[str]:
    return [key for key, name in table.file_keys().items() if table.model_fields[name].is_required()]


@cache
def validator(table: type[Table], key: str) -> TypeAdapter[Any]:
    """Of one key on its own."""
    field = table.model_fields[table.file_keys()[key]]
    annotation: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(annotation)


def value_of(table: type[Table], key: str, row: dict[str, Any]) -> Any:
    """That of one key of a row, in SI. None if it is missing or faulty."""
    try:
        return validator(table, key).validate_python(row.get(key))
    except ValueError:
        return None


@lru_cache(maxsize=1024)  # it is asked for each cell
def unit_fault(table: type[Table], key: str, unit: str) -> UnitError | None:
    """Why a number with this unit, which may be empty, would not do for that key."""
    try:
        validator(table, key).validate_python(f"1 {unit}".strip())
    except ValidationError as error:
        cause = error.errors()[0].get("ctx", {}).get("error")
        if isinstance(cause, UnitError):
            return cause
    return None


@cache
def column_type(table: type[Table], key: str) -> Any:
    """What a column of that key holds: a date, text, a flag, a count, a number, or with Any one of several."""
    allowed = set(alternatives(annotations(table)[key]))
    if len(allowed) > 1 or Any in allowed:
        return datetime.datetime if allowed == {datetime.date, datetime.datetime} else Any
    (only,) = allowed
    return only if only in (datetime.date, datetime.datetime, str, bool, int) else float
