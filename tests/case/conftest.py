import re

import pytest

from oleoduc import CaseError
from oleoduc.messages import Message

# Words that English cannot do without, and that are neither French nor keys of a case. Not those in a path.
ENGLISH = re.compile(
    r"(?<![\w/\\`-])(the|an|is|are|has|have|no|not|and|or|of|it|its|with|for|that|this|which|than"
    r"|must|should|be|use|mean|more|rows?|column|unknown|missing|invalid|expected|cannot)(?![\w/\\`-])",
    re.IGNORECASE,
)
QUOTES_ANOTHER_PROGRAM = ("EPANET refuses it", "EPANET warns")


def our_own(value):
    """Without the words of EPANET, which we pass on as they are."""
    if isinstance(value, list):
        return [our_own(part) for part in value]
    if not isinstance(value, Message):
        return value
    quotes = value.template.text.startswith(QUOTES_ANOTHER_PROGRAM)
    return Message(value.template, {name: "" if quotes else our_own(each) for name, each in value.values.items()})


@pytest.fixture
def assert_french():
    """Fails on a text that has become a plain string on its way, in whole or in part, or has no translation."""

    def check(*messages):
        for message in messages:
            assert isinstance(message, Message), message
            french = our_own(message).rendered("fr")
            assert not ENGLISH.search(french), french

    return check


@pytest.fixture
def every_error_in_french(monkeypatch, assert_french):
    """Holds each CaseError that a test brings about to `assert_french`."""
    raised = []
    monkeypatch.setattr(CaseError, "__init__", lambda error, *causes: raised.extend(causes))
    yield
    assert_french(*raised)
