"""docs/api.md is made from the docstrings, and they leave nothing out."""

import dataclasses
import inspect

import pytest

import oleoduc
from support import api_page

PUBLIC = {name: getattr(oleoduc, name) for name in oleoduc.__all__}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if name not in CLASSES} | {
    f"{name}.{method}": function for name, cls in CLASSES.items() for method, function in api_page.methods(cls).items()
}


def explained(doc):
    return [each.arg_name for each in doc.params if each.description.strip()]


def test_the_page_is_up_to_date():
    assert api_page.PAGE.read_text(encoding="utf-8") == api_page.page(), "run `make api-page`"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_what_it_returns(name):
    doc = api_page.described(FUNCTIONS[name])
    assert explained(doc) == [each for each in inspect.signature(FUNCTIONS[name]).parameters if each != "self"]
    assert doc.short_description.endswith(".")
    assert doc.returns.description.endswith(".")
    assert doc.returns.type_name is None


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_attribute(name):
    cls = CLASSES[name]
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    properties = [key for key, each in vars(cls).items() if isinstance(each, property) and not key.startswith("_")]
    assert cls.__doc__
    assert explained(api_page.described(cls)) == fields + properties


def test_language_stands_beside_units_as_the_manual_says():
    taken = {name: inspect.signature(function).parameters for name, function in FUNCTIONS.items()}
    assert [name for name, arguments in taken.items() if "units" in arguments and "language" not in arguments] == []
