"""The table that fills the report's title block."""

import datetime
import json
import re
import tomllib
from importlib.resources import files

import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.load import Selection
from oleoduc.case.schema.report import Report

pytestmark = pytest.mark.usefixtures("every_error_in_french")


def loaded(hill_file, text):
    hill_file.write_text(hill_file.read_text() + text, encoding="utf-8")
    return oleoduc.load_case(hill_file)


def test_a_whole_number_and_a_bare_date_survive_in_the_stored_case(hill_file):
    case = loaded(hill_file, '[report]\nclient = "Société"\nrevision = 2\ndate = 2027-01-31\n')
    stored = json.loads(Selection(case, scenario="closure").to_json())
    assert stored["report"] == {"client": "Société", "revision": 2, "date": "2027-01-31"}
    for each in (case, oleoduc.load_case(stored)):
        report = Selection(each).installation.report
        assert (report.client, report.revision, report.date, report.author) == ("Société", "2", "2027-01-31", None)


def test_it_can_be_overridden_and_its_date_is_any_text(hill_file):
    for given, expected in ((datetime.date(2027, 1, 31), "2027-01-31"), ("janvier 2027", "janvier 2027")):
        assert Selection(oleoduc.load_case(hill_file, {"report.date": given})).installation.report.date == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[report]\nrevision = 1.10", "report.revision: must be text in quotes, or a whole number"),
        ("[report]\nrevision = true", "report.revision: must be text in quotes, or a whole number"),
        ("[report]\nauthor = 3", "report.author: must be text in quotes"),
        ('[report]\nchecked = "me"', 'report.checked: unknown key; did you mean "checked_by"'),
        ('[regimes.other]\nreport.author = "me"', "regimes.other.report: a regime cannot change this"),
    ],
)
def test_a_slip_in_it_is_refused(hill_file, text, expected):
    with pytest.raises(CaseError, match=re.escape(expected)):
        loaded(hill_file, text)


@pytest.mark.parametrize("name", ["template.toml", "template.fr.toml"])
def test_the_templates_show_every_key_ready_to_be_uncommented(name):
    text = files("oleoduc.case").joinpath(name).read_text(encoding="utf-8")
    tables = tomllib.loads(re.sub(r"# \[report\]\n(?:# .*\n)+", lambda block: block[0].replace("# ", ""), text))
    assert Selection(oleoduc.load_case(tables)).installation.report.model_fields_set == set(Report.file_keys())
