"""The commands and examples of docs/files.md, run as written."""

import csv
import re
from pathlib import Path

import pytest

from support.manual import commands, run_python, unprinted

PAGE = "docs/files.md"
FOOT, PSI = 0.3048, 6894.757293
MAOP = 2 * 358.5274e6 * 7.92 / 406.4 * 0.72  # of the case that `init` writes: Barlow's formula for 16 in of X52


def column(file, heading):
    with Path(file).open(encoding="utf-8-sig") as lines:
        return [float(row[heading]) for row in csv.DictReader(lines)]


def test_the_commands_and_the_python_example(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for arguments in commands(PAGE):
        status, printed[arguments[0]], error = command(*arguments)
        assert status == 0, error
    assert f" {MAOP / 1e5:.2f} " in printed["validate"]
    peak = max(column("line/csv/closure.point.csv", "max_pressure [bar]")) * 1e5
    assert 45e5 < peak < 49.5e5  # between the relief valve's setting and its full lift
    margin = re.search(r"([\d.]+) psi under the surge limit", printed["run"])[1]
    assert float(margin) == pytest.approx((1.1 * MAOP - peak) / PSI, abs=0.01)
    assert not re.search(r"\b(bar|km|m3)\b", printed["run"])

    assert Path("line/csv/steady.point.csv") in run_python(PAGE)["files"]
    assert min(column("line/csv/steady.point.csv", "maop [psi]")) == pytest.approx(MAOP / PSI)
    assert max(column("line/csv/steady.point.csv", "elevation [ft]")) == pytest.approx(210 / FOOT)


def test_the_errors_that_are_quoted(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", "line")
    case = Path("line/case.toml")
    case.write_text(case.read_text().replace("\ndensity", "\ndensty").replace('"7.92 mm"', "8"))
    status, _, error = command("validate", case)
    assert (status, unprinted(PAGE, error)) == (2, [])
