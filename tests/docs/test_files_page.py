"""The commands and examples of docs/files.md, run as written."""

import re
import tomllib
from pathlib import Path

import pytest

import oleoduc
from oleoduc.case.quantities import units
from support.manual import blocks, commands
from validation.problems import ROOT

PAGE = "docs/files.md"


def test_the_commands_and_the_python_example(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for arguments in commands(PAGE):
        status, text, error = command(*arguments)
        assert status == 0, error
        printed += text if arguments[0] == "run" else ""
    assert "psi under the surge limit" in printed
    assert not re.search(r"\b(bar|km|m3)\b", printed)
    assert "max_pressure [bar]" in Path("line/csv/closure.point.csv").read_text()
    exec(blocks(PAGE, "python")[0])
    assert "steady_pressure [psi]" in Path("line/csv/steady.point.csv").read_text()


def test_the_surveys(command, tmp_path):
    command("init", tmp_path)
    settled = tomllib.loads(blocks(PAGE, "toml")[0])["profile"]
    for text, profile, summit in zip(blocks(PAGE, "csv"), ("survey.csv", settled), (210.5, 381), strict=True):
        (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", {"lines.main.profile": profile}))
        assert result.elevation.values[result.chainage == 25e3] == pytest.approx([summit])


@pytest.mark.parametrize("row", ["Inches", "Chainage", "Flow", "Pressure", "Density"])
def test_the_quantities(row):
    kind = {"Flow": units.FLOW, "Density": units.DENSITY}.get(row, units.LENGTH)
    for text in re.findall(
        r"`([^`']+)`[,. ]", re.search(rf"\| {row} \|(.*)", (ROOT / PAGE).read_text(encoding="utf-8"))[1]
    ):
        assert (units.to_gauge(text) if row == "Pressure" else units.to_si(text, kind)) > 0
