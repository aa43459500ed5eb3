"""What must hold on any line."""

import numpy as np
import pytest
from hypothesis import example, given, reject, settings
from hypothesis import strategies as st

from oleoduc import CaseError, SolverError
from validation.problems import BAR, node_at_every_step, run, steady
from validation.random_lines import RandomLine

seeds = st.integers(0, 10**6)


def runnable(seed, **keys):
    """Some random installations have no steady state, such as a booster that boils its own suction."""
    line = RandomLine(seed, built=seed % 3 == 1, **keys)
    try:
        steady(line.tables)
    except (CaseError, SolverError) as error:
        assert any(cause in str(error) for cause in ("vapour pressure", "cannot deliver", "let in air", "surge_tanks"))
        reject()
    return line


def spaced(line, reaches=2600):
    """A step so short that the nodes stand many apart."""
    return line.settings() | {"time_step": f"{line.length / reaches} s"}


def as_it_comes(line):
    return line.settings()


@settings(max_examples=50)
@given(seeds, st.sampled_from([as_it_comes, spaced]))
def test_with_no_event_nothing_moves(seed, grid):
    """Switches, discs and pilots are left out: one set below the steady pressure rightly acts at once."""
    line = runnable(seed)
    line.tables |= {
        "switches": {},
        "reliefs": {
            k: v for k, v in line.tables["reliefs"].items() if v.get("type", "spring") in ("spring", "nitrogen")
        },
    }
    result = run(line.tables, line.duration if grid is as_it_comes else line.length, **grid(line))
    assert (result.max_pressure - result.min_pressure).max() < 10


@settings(max_examples=100)
@given(seeds)
def test_every_run_ends_finite_with_its_volume_balanced(seed):
    line = runnable(seed)
    result = run(line.tables, line.duration, *line.events, **line.settings())
    for name in ("max_pressure", "min_pressure", "pressure", "flow", "pump_speed", "relief_flow"):
        assert np.isfinite(result[name]).all()
    assert (result.min_pressure >= result.vapour_pressure).all()
    left = result.volume_supplied - result.volume_drawn - result.volume_packed + result.volume_voided
    assert abs(left) < 1e-6 * line.flow * line.duration


@settings(max_examples=15)
@given(seeds)
def test_spaced_nodes_keep_the_volume_and_the_envelope_of_a_node_at_every_step(seed):
    line = runnable(seed)
    events = [event | {"time": f"{number * line.length / 3} s"} for number, event in enumerate(line.events[:6])]
    grid = spaced(line)
    result = run(line.tables, 3 * line.length, *events, **grid)
    left = result.volume_supplied - result.volume_drawn - result.volume_packed + result.volume_voided
    assert abs(left) < 1e-6 * line.flow * line.duration
    if not result.sizes["cavity"] and not result.relief_lifts.any():
        with node_at_every_step():
            every = run(line.tables, 3 * line.length, *events, **grid)
        for name in ("max_pressure", "min_pressure"):
            assert abs(result[name] - every[name]).max() < 0.05 * BAR


@settings(max_examples=40)
@given(seeds)
@example(19)
@example(403)
@example(429)
def test_a_line_drawn_from_its_other_end_gives_the_same_answer(seed):
    lines = runnable(seed), runnable(seed, mirrored=True)
    there, back = (run(line.tables, line.duration, *line.events, **line.settings()) for line in lines)
    assert back.steady_flow.values[::-1] == pytest.approx(-there.steady_flow.values, abs=1e-8)
    scale = there.max_pressure.max().item()
    assert back.steady_pressure.values[::-1] == pytest.approx(there.steady_pressure.values, abs=1e-6 * scale)
    # Cavities that open and close again and again amplify rounding errors, so only the first instants are compared.
    first_cavity = there.cavity_opened.values.min(initial=np.inf)
    for name in ("SP1.discharge", "SP1.suction"):
        pressures = (
            result.pressure.sel(probe=name, time=slice(first_cavity + lines[0].length)).values
            for result in (there, back)
        )
        assert next(pressures) == pytest.approx(next(pressures), abs=1e-4 * scale)
