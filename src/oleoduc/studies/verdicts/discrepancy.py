"""How far the model falls short of what was measured on the real line."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.series import Series
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, message_of, say
from oleoduc.network.variation import Variation
from oleoduc.physics.constants import Floats
from oleoduc.steady.named_pressures import pressures_by_name
from oleoduc.steady.start import starting_state
from oleoduc.studies.records.alignment import Alignment
from oleoduc.studies.records.comparison import overshoot_by_noise
from oleoduc.studies.remarking import on_one_line
from oleoduc.transient.simulation import Simulation

_STILL = 0.02  # of a column's range: until it has moved by this, its readings are of the steady state
_LEAST_SURGE = 0.02  # of the pressure: a smaller test says nothing of the size of a surge
_STIFFER, _LEAST_RESPONSE = 1.2, 0.25


class Discrepancy(NamedTuple):
    text: Message
    share: float = 0.0  # by which a real surge may be greater than the simulated one
    offset: float = 0.0  # Pa: the real steady pressure, less the computed one


_KNOWN: WeakKeyDictionary[Case, tuple[Discrepancy, ...]] = WeakKeyDictionary()


def discrepancies(case: Case) -> tuple[Discrepancy, ...]:
    """From the record of every scenario and from the measurements. They are worked out once for a case."""
    if case not in _KNOWN:
        scenarios = Selection(case).installation.scenarios
        recorded = (each for name in scenarios if scenarios[name].record for each in _of_record(case, name))
        _KNOWN[case] = (*recorded, *_of_measurements(case))
    return _KNOWN[case]


def _of_record(case: Case, name: str) -> Iterator[Discrepancy]:
    try:
        result, stiffer = (_simulated(case, name, factor) for factor in (1.0, _STIFFER))
    except (CaseError, SolverError) as error:
        cause = on_one_line(message_of(error))
        text = say('scenario "{name}" has a record, and gives no result to compare ({error})', name=name, error=cause)
        yield Discrepancy(text, share=math.inf)
        return
    scenario = Selection(case, scenario=name).installation.scenarios[name]
    alignment = Alignment(scenario, result["probe"].values.tolist(), result["time"].values[-1])
    if not alignment.series:
        return
    traces = alignment.traces(result)
    clock = alignment.best_offset(traces)
    sampled, if_stiffer = (alignment.sampled(each, clock) for each in (traces, alignment.traces(stiffer)))
    pressures = [row for row, series in enumerate(alignment.series) if not series.is_flow]
    surge, stiffer_surge = (max((np.ptp(each[row]) for row in pressures), default=0) for each in (sampled, if_stiffer))
    # A valve that stays part-open relieves its own surge, so such a test shows only a part of an error in the line.
    response = np.clip((stiffer_surge / max(surge, 1) - 1) / (_STIFFER - 1), _LEAST_RESPONSE, 1)
    for (column, series), trace, readings in zip(alignment.columns.items(), traces.values, sampled, strict=True):
        first, last = series.time[[0, -1]] - clock
        simulated = np.r_[trace[0], readings, trace[(traces.time >= first) & (traces.time <= last)]]
        if series.is_flow:
            yield from _of_flow(name, column, series, readings, simulated)
        else:  # a gauge that hardly moves is judged against the surge at the others
            found = _of_pressure(name, column, series, readings, simulated, surge / 2)
            yield found._replace(share=found.share / float(response))


def _simulated(case: Case, name: str, wave_speed: float) -> xr.Dataset:
    simulation = Simulation(Selection(case, scenario=name), variation=Variation(wave_speed=wave_speed))
    simulation.run()
    return simulation.result()


def _of_pressure(
    scenario: str, column: str, series: Series, sampled: Floats, simulated: Floats, least_surge: float
) -> Discrepancy:
    """`sampled` is the run at the times of the readings. `simulated` has every step, from the steady state on."""
    steady, offset = simulated[0], _steady_error(series, sampled, simulated[0])
    surge = max(abs(simulated - steady).max(), least_surge, _LEAST_SURGE * abs(steady), 1.0)
    excess = max(series.values.max() - simulated.max(), simulated.min() - series.values.min(), 0)
    net = max(series.values.max() - offset - simulated.max(), simulated.min() - series.values.min() + offset)
    text = say(
        'in "{scenario}", the record of {column} goes {excess:.3g bar} beyond the simulation',
        scenario=scenario,
        column=column,
        excess=max(excess, net, abs(offset)),
    )
    return Discrepancy(text, float(max(net - overshoot_by_noise(series, surge), 0) / surge), offset)


def _of_flow(scenario: str, column: str, series: Series, sampled: Floats, simulated: Floats) -> Iterator[Discrepancy]:
    """A surge goes with the flow that is stopped."""
    steady = simulated[0]
    if abs(steady) > _STILL * abs(simulated).max() and (share := _steady_error(series, sampled, steady) / steady) > 0:
        text = say(
            'in "{scenario}", the record of {column} starts {share:.1%} above the simulated flow',
            scenario=scenario,
            column=column,
            share=share,
        )
        yield Discrepancy(text, float(share))


def _steady_error(series: Series, sampled: Floats, steady: float) -> float:
    """Recorded less simulated, before the first wave arrives. Zero if the record starts after that."""
    still = np.logical_and.accumulate(abs(sampled - steady) <= _STILL * np.ptp(np.r_[sampled, steady]))
    return float(np.median((series.values - sampled)[still])) if still.any() else 0.0


def _of_measurements(case: Case) -> Iterator[Discrepancy]:
    measurements = Selection(case).installation.measurements
    for regime in dict.fromkeys(each.regime for each in measurements):
        try:
            selection = Selection(case, regime)
            network, state = starting_state(selection)
        except (CaseError, SolverError):
            continue  # whoever runs that regime is told why
        computed = pressures_by_name(selection, network, state)
        for each in measurements:
            kind, name = ("node", each.node) if each.node else ("probe", each.probe)
            if each.regime == regime and name in computed[kind]:
                offset = each.pressure - computed[kind][name]
                text = say(
                    "the pressure measured at {name} is {offset:.3g bar} from the computed one",
                    name=str(name),
                    offset=abs(offset),
                )
                yield Discrepancy(text, offset=offset)
