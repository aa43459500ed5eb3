"""The manual's examples run as written, and its links lead somewhere. Some pages have a test file of their own."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from fluids.friction import Colebrook
from scipy.optimize import brentq

from oleoduc.studies.surge import restarts, screening, sizing, upsets
from support.manual import commands, run_python, unprinted
from validation.problems import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("cases/*/README.md"))]


@pytest.fixture
def run_commands(in_a_clone, command):
    """Runs a page's commands, holds them to the output that it quotes, and returns what each printed."""

    def run(page):
        printed = []
        for arguments in commands(page):
            status, text, error = command(*arguments)
            assert status == 0, (arguments, error)
            printed.append(text)
        assert printed
        assert unprinted(page, "".join(printed)) == []
        return printed

    return run


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))["scenarios"]


def og1_arrival_pressure(viscosity):
    """In bar, before the arrival valve, from the pump's parabola, Colebrook's law and the two valves' Kv."""
    weight = 795 * 9.80665 / 1e5  # bar/m

    def friction(flow, length, wall):
        bore = 0.508 - 2 * wall
        speed = flow / (math.pi / 4 * bore**2)
        return 1.1 * Colebrook(speed * bore / viscosity, 0.04572e-3 / bore) * length / bore * 795 * speed**2 / 2e5

    def valve(flow, kv):
        return 0.795 * (flow * 3600 / kv) ** 2

    def at_summit(flow):
        head = 790 * (2698 / 2830) ** 2 - 19_722 * (flow / 2) ** 2
        return 16 + weight * (head + 358.32 - 1021.10) - valve(flow, 500 * 0.2768) - friction(flow, 112_846, 0.00874)

    def needed_at_summit(flow):
        full = 2 + valve(flow, 150 * 0.2971) + friction(flow, 31_896, 0.01031) - weight * (1021.10 - 19.42)
        air = 1.01325 * (1 - 2.25577e-5 * 1021.10) ** 5.25588  # the standard atmosphere at the summit
        return max(full, 0.75 - air)  # or else the descent runs slack

    return 2 + valve(brentq(lambda flow: at_summit(flow) - needed_at_summit(flow), 0.05, 0.2), 150 * 0.2971)


def test_the_python_example_of_the_readme(in_a_clone, capsys):
    """OB1's MAOP is 83 bar. Its col has 2 bar in steady flow, far less than the fall that a power failure sends."""
    result = run_python("README.md")["result"]
    printed = {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}
    assert printed["vapour"].startswith("vapour False")
    margin = 1.1 * 83 - result.max_pressure.max().item() / 1e5
    assert printed["surge_pressure"].startswith(f"surge_pressure True {margin:.2f} bar")


@pytest.mark.parametrize(
    ("page", "results", "upsets_folder"),
    [("README.md", "line/out", "line/all"), ("docs/demarrage.md", "ligne/resultats", "ligne/incidents")],
)
def test_the_commands_of_a_quick_start(page, results, upsets_folder, run_commands):
    run_commands(page)
    assert {name: each["verdict"] for name, each in summary(results).items()} == {"closure": "pass"}
    screened = summary(upsets_folder)
    trips, again = {"trip-SP1", "power-failure"}, {"power-failure-restart", "close-inlet-restart"}
    assert set(screened) == {*trips, "close-inlet", "open-PSV", "start-against-inlet", *again, "closure"}
    assert {each["verdict"] for each in screened.values()} == {"pass"}
    assert 45e5 < screened["close-inlet"]["max_pressure"] < 49.5e5  # between its relief's setting and full lift


def test_the_python_example_of_the_surge_studies(in_a_clone, capsys):
    run_python("docs/surge_studies.md")
    pressure, unit = capsys.readouterr().out.split()
    assert (float(pressure), unit) == (pytest.approx(og1_arrival_pressure(10e-6), abs=0.05), "bar")


def test_the_commands_of_the_surge_studies(run_commands):
    run_commands("docs/surge_studies.md")
    sweep = xr.load_dataset("out/sweep/sweep.nc")
    for key, low, high in (("pumps.DVMX.inertia", 10, 40), ("fluid.bulk_modulus", 1.2e9, 1.6e9)):
        quarters = np.floor(4 * (sweep[key].values - low) / (high - low))
        assert sorted(quarters) == [0, 1, 2, 3]  # as in any Latin hypercube
    assert sweep.share_within_limit.item() == np.mean(sweep.highest_pressure.values <= 66e5)


def test_the_tutorial_prints_what_it_quotes(run_commands, monkeypatch):
    """Only the upsets that it quotes are run, and one restart of the protected line. Each answer fits one screen."""
    every_restart = restarts.Restarts.trials

    def quoted_upsets(case, *arguments):
        generated, protected = upsets.credible_upsets(case, *arguments), "shutdown" in case.title
        assert len(generated) == (74 if protected else 62)
        monkeypatch.setattr(restarts.Restarts, "trials", every_restart if protected else lambda *_: {})
        return {name: generated[name] for name in ("close-terminal", "trip-SP2-1")[protected:]}

    for module in (screening, sizing):
        monkeypatch.setattr(module, "credible_upsets", quoted_upsets)
    printed = run_commands("docs/tutorial.md")
    assert set(summary("out/tutorial/second")) == {"trip-SP2-1", "trip-SP2-1-restart"}
    assert max(text.count("\n") for text in printed[1:]) <= 40
    assert {run["verdict"] for run in summary("out/tutorial/first").values()} == {"fail"}
    for folder in ("second", "third"):
        assert {run["verdict"] for run in summary(f"out/tutorial/{folder}").values()} == {"pass"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
