"""Nothing reaches the user untranslated. After changing a message, run `make messages` and fill in what it adds."""

import pytest

from oleoduc.messages.languages import LANGUAGES
from oleoduc.messages.message import Message, Template, fields_of
from support.catalogue import SOURCE, extracted, loose_prose, translated


def forms(texts):
    return [texts] if isinstance(texts, str) else list(texts)


def fields(text):
    return {(name, form) for _, name, form in fields_of(text) if name is not None}


@pytest.fixture(scope="module")
def in_source():
    return {(entry.context, entry.id) for entry in extracted() if entry.id}


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_every_message_is_translated_with_the_same_values(language, in_source):
    entries = [entry for entry in translated(language) if entry.id]
    assert {(entry.context, entry.id) for entry in entries} == in_source
    assert [entry.id for entry in entries if entry.fuzzy or not all(forms(entry.string))] == []
    changed = [
        entry.id for entry in entries if list(map(fields, forms(entry.id))) != list(map(fields, forms(entry.string)))
    ]
    assert changed == []


def test_every_field_has_a_type_that_can_be_shown(in_source):
    for text in (text for _, texts in in_source for text in forms(texts)):
        message = Message(Template(text), {name: 7 for name, _ in fields(text)})
        assert message.rendered(units="us")


def test_no_prose_stands_outside_a_message():
    found = [f"{path.name}:{line}: {text}" for path in SOURCE.rglob("*.py") for line, text in loose_prose(path)]
    assert found == []


def test_loose_prose_is_found(tmp_path):
    lines = ['warn(f"{name} is too high")', 'warn(say("{name} is too high", name=name))', "say(text)", 'head = "Flow"']
    (tmp_path / "new.py").write_text("\n".join(lines))
    assert [line for line, _ in loose_prose(tmp_path / "new.py")] == [1, 3, 4]
