"""The sweep over the close joints of a pipe tally."""

from unittest.mock import patch

import numpy as np
import pytest

from oleoduc._engine.pipe import instruction_sets
from oleoduc.transient import grid
from validation.problems import AREA, BAR, DENSITY, at, closure, node_at_every_step, plain_line, run, trace, walled_line


@pytest.fixture
def mixtures(monkeypatch):
    """Those of the runs that a test makes, which would prove nothing without one."""
    made, make = [], grid.mixture_of
    monkeypatch.setattr(grid, "mixture_of", lambda *given: made.append(make(*given)) or made[-1])
    with node_at_every_step():
        yield made


@pytest.mark.parametrize("name", instruction_sets())
def test_unlike_bores_reflect_as_the_characteristics_say(name, mixtures, monkeypatch):
    """Each reach of 10 m has a bore of its own, and there is no friction."""
    monkeypatch.setenv("OLEODUC_INSTRUCTION_SET", name)
    bores = np.random.default_rng(1).uniform(0.45, 0.55, 301).round(4)
    sections = [{"from": f"{10 * i} m", "to": f"{10 * i + 10} m", "bore": f"{b} m"} for i, b in enumerate(bores)]
    result = run(plain_line(60, length="3010 m", sections=sections), 10, closure(), time_step="0.01 s")
    assert mixtures[0].swept.all()

    impedance = DENSITY * 1000 / (AREA * (bores / 0.5) ** 2)
    p, q = np.full(302, 60 * BAR), np.full(302, result.steady_flow.values[0])
    highest, at_valve = p.copy(), [p[-1]]
    for _ in range(result.steps):
        forward, backward = p[:-1] + impedance * q[:-1], p[1:] - impedance * q[1:]
        q[1:-1] = (forward[:-1] - backward[1:]) / (impedance[:-1] + impedance[1:])
        q[0], q[-1] = (p[0] - backward[0]) / impedance[0], 0
        p[1:] = forward - impedance * q[1:]
        highest = np.maximum(highest, p)
        at_valve.append(p[-1])
    assert trace(result, "end.upstream") == pytest.approx(at_valve, abs=1)
    assert result.max_pressure.max() == pytest.approx(highest.max(), abs=1)


def test_a_tally_with_no_event_stays_flat(mixtures):
    result = run(walled_line(20, 1000), 40, time_step="20 ms")
    assert mixtures[0].swept.mean() > 0.9
    assert (result.max_pressure - result.min_pressure).max() < 0.1
    assert abs(result.frame_pressure - result.frame_pressure[0]).max() < 1


@pytest.mark.parametrize(
    ("viscosity", "pressure", "over", "duration"), [(5, 22, 10, 90), (50, 26, 10, 90), (5, 8, 0, 41)]
)
def test_it_agrees_with_joints_that_are_taken_one_by_one(viscosity, pressure, over, duration, mixtures):
    """The last line boils, and is followed until its cavities first close."""
    tables = walled_line(20, 1000) | {"probes": {"middle": at("10 km")}}
    tables["fluid"]["viscosity"] = f"{viscosity} cSt"
    tables["nodes"] = {"tank": {"pressure": f"{pressure} bar"}, "outlet": {"pressure": f"{min(pressure - 5, 20)} bar"}}
    swept = run(tables, duration, closure(over=over), time_step="10 ms")
    with patch.object(grid, "mixture_of", return_value=None):
        alone = run(tables, duration, closure(over=over), time_step="10 ms")
    assert mixtures[0].swept.mean() > 0.9
    assert bool(swept.sizes["cavity"]) == (pressure == 8)
    for name in ("max_pressure", "min_pressure", "pressure"):
        assert abs(swept[name] - alone[name]).max() < 0.001 * BAR
    assert abs(swept.volume_supplied + swept.volume_voided - swept.volume_packed) < 1e-9
