"""The JSON schema of a case file, for editors. It describes what the user writes, where pydantic's would give SI."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from oleoduc.case.quantities.units import UnitError
from oleoduc.case.schema.fields import ALIASES
from oleoduc.case.schema.installation import FORMAT, Installation
from oleoduc.case.schema.lines import ProfilePoint
from oleoduc.case.schema.shapes import required_keys
from oleoduc.case.tables.forms import ROUTES, forms_of
from oleoduc.case.tables.source import TableSource

_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def schema_text() -> str:
    schema = Installation.model_json_schema(schema_generator=_AsWritten)
    schema["$defs"]["TableSource"] = TableSource.model_json_schema(schema_generator=_AsWritten)
    point = schema["$defs"][ProfilePoint.__name__]
    for form in ROUTES:
        point["properties"] |= form.model_json_schema(schema_generator=_AsWritten)["properties"]
    point["anyOf"] = [{"required": required_keys(form)} for form in forms_of(ProfilePoint)]
    del point["required"]
    schema["properties"]["format"] = {"const": FORMAT}
    for table in schema["$defs"].values():
        table["properties"] |= {
            alias: table["properties"][key] for alias, key in ALIASES.items() if key in table["properties"]
        }
    head = {"$schema": _AsWritten.schema_dialect, "title": "oleoduc case"}  # not a message
    return json.dumps(head | _finished(schema), indent=1) + "\n"


class _AsWritten(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])  # a default is in SI, and could not be written so

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def function_plain_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": ["string", "integer"]}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        written = super().function_before_schema(schema)
        if schema["schema"]["type"] in ("model", "model-fields"):
            return written
        try:
            schema["function"]["function"](1.0)
        except UnitError as error:
            return {"type": "string", "description": f'With its unit, such as "{error.example}".'}  # not a message
        except ValueError:
            return written
        return {"type": ["number", "string"]}

    def function_after_schema(self, schema: Any) -> JsonSchemaValue:
        given = getattr(schema["function"]["function"], "keywords", {})  # pydantic 2.7 keeps a bound nowhere else
        return super().function_after_schema(schema) | {key: given[key] for key in _BOUNDS if key in given}

    def list_schema(self, schema: Any) -> JsonSchemaValue:
        written = super().list_schema(schema)
        if "$ref" not in written.get("items", {}):
            return written
        return {"anyOf": [written, {"type": "string"}, {"type": "object", "$comment": "TableSource"}]}


def _finished(value: Any) -> Any:
    """With standard names for bounds, without our docstrings, and with the reference that pydantic would refuse."""
    if isinstance(value, list):
        return [_finished(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$comment" in value:
        return {"$ref": f"#/$defs/{value['$comment']}"}
    dropped = ("title", "description") if "properties" in value else _BOUNDS if value.get("type") == "string" else ()
    # Only some versions of pydantic write this default.
    value = {key: item for key, item in value.items() if (key, item) != ("additionalProperties", True)}
    return {_BOUNDS.get(key, key): _finished(item) for key, item in value.items() if key not in dropped}
