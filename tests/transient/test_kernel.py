"""The compiled sweep, held to account by a plain NumPy one."""

import numpy as np
import pytest

import oleoduc
from oleoduc._engine.pipe import instruction_sets
from oleoduc.transient import running
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    IMPEDANCE,
    OB1,
    at,
    closure,
    plain_line,
    run,
    run_shipped,
    trace,
    with_scenario,
)

REACHES, STEP = 2403, 0.005  # enough for several tiles, and no multiple of a vector
ONE_STEP = {"reach_length": "5 m"}


def resistance(flow, viscosity):
    """Of one reach: Colebrook by plain iteration, blended into 64/Re between 2,000 and 4,000."""
    reynolds = abs(flow) / AREA * 0.5 / viscosity
    root = 7.0
    for _ in range(12):
        root = -2 * np.log10(1e-4 / 3.7 + 2.51 * root / np.maximum(reynolds, 2000))
    t = np.clip(reynolds / 2000 - 1, 0, 1)
    return (64 + (3 * t**2 - 2 * t**3) * (reynolds / root**2 - 64)) * viscosity / 0.5**2 * DENSITY / (2 * AREA) * 5


def textbook_closure(flow, viscosity, steps):
    """Characteristics in pressure and flow, with trapezoidal friction. The tank's end lags its resistance by a step."""
    q = np.full(REACHES + 1, flow)
    r = resistance(q, viscosity)
    p = 60 * BAR - r * flow * np.arange(REACHES + 1)
    highest, lowest, at_valve = p.copy(), p.copy(), [p[-1]]
    for _ in range(steps):
        forward, backward = (p + (IMPEDANCE - r / 2) * q)[:-1], (p - (IMPEDANCE - r / 2) * q)[1:]
        q[0], q[-1] = (p[0] - backward[0]) / (IMPEDANCE + r[0] / 2), 0
        for _ in range(2):
            q[1:-1] = (forward[:-1] - backward[1:]) / (2 * IMPEDANCE + r[1:-1])
            r = resistance(q, viscosity)
        p[1:-1], p[-1] = (forward[:-1] + backward[1:]) / 2, forward[-1]
        np.maximum(highest, p, out=highest)
        np.minimum(lowest, p, out=lowest)
        at_valve.append(p[-1])
    return highest, lowest, np.array(at_valve)


# The friction table is good to 1e-4 in turbulent flow, and 2e-3 in the transition that the second case starts in.
@pytest.mark.parametrize(("viscosity", "table_error"), [(5e-6, 1e-4), (130e-6, 2e-3)])
def test_each_instruction_set_agrees_with_numpy(viscosity, table_error, monkeypatch):
    tables = plain_line(pressure=60, length="12.015 km", roughness="0.05 mm")
    tables["fluid"]["viscosity"] = f"{viscosity} m2/s"
    tables["nodes"]["outlet"]["pressure"] = "54 bar"
    expected = None
    for name in instruction_sets():
        monkeypatch.setenv("OLEODUC_INSTRUCTION_SET", name)
        every, spaced = (run(tables, 30, closure(), time_step=f"{STEP} s", **bound) for bound in (ONE_STEP, {}))
        assert every.reaches == REACHES
        assert spaced.reaches < REACHES / 7
        expected = expected or textbook_closure(every.steady_flow.values[0], viscosity, every.steps)
        for result, error in ((every, table_error * (60 * BAR - expected[2][0])), (spaced, 0.05 * BAR)):
            computed = result.max_pressure.values[:-1], result.min_pressure.values[:-1], trace(result, "end.upstream")
            for ours, theirs in zip(computed, expected, strict=True):
                assert abs(ours - theirs).max() < error


@pytest.mark.parametrize("settings", [{}, {"cavitation": "gas"}, {"friction": "unsteady"}])
def test_all_instruction_sets_agree_through_cavities(settings, monkeypatch):
    results = []
    for name in instruction_sets():
        monkeypatch.setenv("OLEODUC_INSTRUCTION_SET", name)
        results.append(run_shipped(OB1, "power_failure", duration="300 s", time_step="0.1 s", **settings))
    assert results[0].sizes["cavity"] > 0
    for name in ("max_pressure", "min_pressure", "pressure"):
        assert all(abs(result[name] - results[0][name]).max() < 1 for result in results[1:])


@pytest.mark.parametrize("settings", [{}, {"cavitation": "gas"}, {"friction": "unsteady"}])
def test_a_probe_changes_nothing(settings):
    """Its nodes leave the vectorised sweep, and a cavity at one stops the interior from running ahead."""
    tables = plain_line(pressure=8, roughness="0.05 mm")
    tables["nodes"]["outlet"]["pressure"] = "3 bar"
    probed = tables | {"probes": {f"p{km}": at(f"{km} km") for km in (0.003, 4.567, 9.99)}}
    first, second = (run(case, 50, closure(), reach_length="4 m", **settings) for case in (tables, probed))
    assert first.sizes["cavity"] > 0
    assert trace(second, "end.upstream") == pytest.approx(trace(first, "end.upstream"), abs=10)


def test_threads_give_the_same_bits_and_a_front_crosses_a_seam_whole():
    """The seam at node 98,304 lies 1,696 reaches from the valve."""
    case = with_scenario(
        plain_line(length="100 km") | {"probes": {"far": at("97.5 km")}}, 3, closure(over=0.2), reach_length="1 m"
    )
    alone, shared = (oleoduc.simulate(case, "run", threads=threads) for threads in (1, 2))
    assert shared.identical(alone)
    assert trace(shared, "far")[2500:] == pytest.approx(trace(shared, "end.upstream")[:501], abs=1e-3)
    assert shared.max_pressure.values[97_300:-1] == pytest.approx(38.5 * BAR)


def test_threads_give_the_same_bits_between_delay_lines(monkeypatch):
    """Its nodes make two parts."""
    monkeypatch.setattr(running, "_FEWEST_SHARED_REACHES", 1000)
    tables = plain_line(length="200 km", pressure=60, roughness="0.05 mm")
    case = with_scenario(tables, 2, closure(over=0.2), time_step="1 ms", reach_length="40 m")
    alone, shared = (oleoduc.simulate(case, "run", threads=threads) for threads in (1, 2))
    assert 5000 <= alone.reaches < 6300
    assert shared.identical(alone)
