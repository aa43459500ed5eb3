"""The examples of docs/tables.md."""

import json
import tomllib

import pytest

import oleoduc
from oleoduc.case.tables.column_names import folded, names_of
from support.manual import blocks, code, rows, section
from validation.problems import ROOT

PAGE = "docs/tables.md"
FOOT = 0.3048


def test_the_surveys(command, tmp_path):
    command("init", tmp_path)
    settled = tomllib.loads(blocks(PAGE, "toml")[0])["profile"]
    for text, profile, summit in zip(blocks(PAGE, "csv"), ("survey.csv", settled), (210.5, 1250 * FOOT), strict=True):
        (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", {"lines.main.profile": profile}))
        assert result.elevation.values[result.chainage == 25e3] == pytest.approx([summit])
    with pytest.raises(oleoduc.CaseError, match=r"survey\.csv"):
        oleoduc.load_case(tmp_path / "case.toml", {"lines.main.profile": "survey.csv"})


def test_the_other_headings():
    table = section(PAGE, "Tables").partition("| Key | Other headings |")[2].partition("\n\n")[0]
    pairs = [(code(key)[0], heading) for key, headings in rows(table) for heading in code(headings)]
    assert ("maop", "PMS") in pairs
    assert [(key, heading) for key, heading in pairs if folded(heading) not in names_of(key)] == []


def test_the_keys_that_settle_a_doubt_are_those_of_the_schema():
    schema = json.loads((ROOT / "docs/case.schema.json").read_text(encoding="utf-8"))
    listed = {code(key)[0] for key, _ in rows(section(PAGE, "Settling a doubt"))[1:]}
    assert listed == schema["$defs"]["TableSource"]["properties"].keys()
