"""What must hold on any line with batches, a heat balance and drag reducer."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, reject, settings
from hypothesis import strategies as st

from oleoduc import CaseError, SolverError
from validation.liquid_problems import batch
from validation.problems import run
from validation.random_lines import RandomLine

seeds = st.integers(0, 10**6)
NO_SHRINKING = (Phase.explicit, Phase.generate)  # a smaller seed is no simpler a line


def result_of(line, *events):
    try:
        return run(line.tables, line.duration if events else 2 * line.length, *events, **line.settings())
    except (CaseError, SolverError) as error:
        assert any(cause in str(error) for cause in ("vapour pressure", "cannot deliver", "let in air", "surge_tanks"))
        reject()


@settings(phases=NO_SHRINKING, max_examples=8)
@given(seeds)
def test_with_no_event_nothing_moves(seed):
    line = RandomLine(seed, real_oil=True)
    line.tables |= {"switches": {}, "reliefs": {}}
    result = result_of(line)
    assert (result.max_pressure - result.min_pressure).max() < 10


@settings(phases=NO_SHRINKING, max_examples=4)
@given(seeds)
@example(1)
def test_the_volume_balances_and_a_line_drawn_from_its_other_end_gives_the_same(seed):
    lines = [RandomLine(seed, mirrored=mirrored, real_oil=True) for mirrored in (False, True)]
    there, back = (result_of(line, *line.events) for line in lines)
    left = there.volume_supplied - there.volume_drawn - there.volume_packed + there.volume_voided
    assert abs(left) < 1e-6 * lines[0].flow * lines[0].duration
    assert (there.min_pressure >= there.vapour_pressure).all()
    for name in ("steady_pressure", "temperature", "density", "drag_reduction"):
        assert back[name].values[::-1] == pytest.approx(there[name].values, abs=1e-5 * there[name].max().item())
    until = there.cavity_opened.values.min(initial=np.inf) + lines[0].length  # later, rounding errors grow
    traces = (result.pressure.sel(probe="SP1.discharge", time=slice(until)).values for result in (there, back))
    assert next(traces) == pytest.approx(next(traces), abs=1e-4 * there.max_pressure.max().item())


@settings(phases=NO_SHRINKING, max_examples=6)
@given(seeds, st.booleans())
def test_batches_of_one_liquid_equal_none(seed, is_the_cases_own):
    """If it is not that of `[fluid]`, the datum and the devices take the way that unlike liquids do."""
    plain, batched = RandomLine(seed), RandomLine(seed)
    ends = np.linspace(0, plain.length, 4)
    batched.tables["lines"]["main"]["batches"] = [batch(*ends[n : n + 2], "ab"[n % 2]) for n in range(3)]
    batched.tables["fluids"] = dict.fromkeys("ab", plain.tables["fluid"])
    if not is_the_cases_own:
        batched.tables["fluid"] = plain.tables["fluid"] | {"viscosity": "1000 cSt", "vapour_pressure": "1 bara"}
    one, several = (result_of(line, *line.events) for line in (plain, batched))
    until = one.cavity_opened.values.min(initial=np.inf)
    traces = (result.pressure.sel(time=slice(until)).values for result in (one, several))
    assert next(traces) == pytest.approx(next(traces), abs=0 if is_the_cases_own else 100)
