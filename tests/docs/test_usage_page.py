"""The commands and examples of docs/usage.md, run as written."""

import json
import re
from pathlib import Path

import pytest
import xarray as xr

from support.manual import blocks, commands, run_python

PAGE = "docs/usage.md"
PSI, MILE = 0.45359237 * 9.80665 / 0.0254**2, 5280 * 0.3048


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_commands(command):
    for arguments in commands(PAGE):
        status, _, error = command(*arguments)
        assert status == 0, error
    out = Path("line/slow")
    result = xr.load_dataset(out / "closure.nc")
    assert result.relief_set_pressure.item() == 42e5
    half_way = result.valve_opening.sel(valve="inlet").interp(time=5 + 60 / 2)
    assert half_way == pytest.approx(0.5, abs=0.005)
    assert {file.suffix for file in out.glob("closure_*")} == {".svg"}
    assert '<html lang="fr"' in (out / "report.html").read_text(encoding="utf-8")
    assert json.loads((out / "summary.json").read_text())["scenarios"]["closure"]["verdict"] == "pass"


def test_the_first_python_example_prints_what_is_quoted(command, capsys):
    command("init", "line")
    run_python(PAGE)
    printed = capsys.readouterr().out
    assert printed == blocks(PAGE, "text")[0]
    for line in printed.splitlines():
        setting, peak = map(float, re.findall(r"([\d.]+) bar", line))
        assert setting < peak < 1.1 * setting  # the valve lifts, and has capacity to spare


def test_the_figures(command):
    command("init", "line")
    made = run_python(PAGE, 1)
    assert Path("gradient.pdf").read_bytes().startswith(b"%PDF")
    assert Path("waves.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("traces.svg").read_text(encoding="utf-8")

    ground = next(line for line in made["gradient"].axes[0].lines if line.get_label() == "Ground profile")
    assert (max(ground.get_xdata()), max(ground.get_ydata())) == pytest.approx((60e3 / MILE, 210 / 0.3048))
    maop = next(line for line in made["gradient"].axes[1].lines if line.get_label() == "MAOP")
    assert maop.get_ydata() == pytest.approx(2 * 358.5274e6 * 7.92 / 406.4 * 0.72 / PSI)
    pressures = made["traces"].axes[0]
    assert pressures.get_ylabel().startswith("Pression")
    peaks = made["result"].pressure.sel(probe=["summit", "PSV.inlet"]).max("time").values / 1e5
    assert [max(line.get_ydata()) for line in pressures.lines] == pytest.approx(peaks)
