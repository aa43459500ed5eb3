"""Every row of docs/validation.md."""

import pytest

from validation.chapters import CHAPTERS
from validation.comparison import Comparison
from validation.problems import MissingReference

STUDIES = {title: study for studies in CHAPTERS.values() for title, study in studies.items()}


@pytest.mark.parametrize("title", STUDIES)
def test_each_target_is_met_or_its_miss_is_declared(title):
    try:
        comparisons = [item for item in STUDIES[title]() if isinstance(item, Comparison)]
    except MissingReference as error:
        pytest.skip(str(error))
    assert comparisons
    assert [item for item in comparisons if item.met == bool(item.miss)] == []
    for item in (item for item in comparisons if item.miss):
        # A count whose target is none can be missed by no less than one.
        assert abs(item.error) < 1.25 * item.within if item.within else item.error == 1, "a declared miss has grown"
