"""Fits to records."""

import math

import numpy as np
from fluids.friction import Colebrook
from scipy.optimize import brentq
from scipy.signal import lfilter

import oleoduc
from oleoduc.studies.records.intervals import uncertainty
from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    BORE,
    CASES,
    VISCOSITY,
    WATER,
    WEIGHT,
    G,
    at,
    closure,
    pipe,
    plain_line,
    reference,
    with_scenario,
)

EXAMPLE = CASES / "recorded_trip"
_REACHES = 100


def _plain_solver(length, wave_speed, roughness, inlet_head, flow, duration, inlet, outlet):
    """Characteristics on a fixed grid, for a level pipe. Each end gives its flow from (time, step, C, impedance).

    Returns the times, and the pressures and flows at every node.
    """
    step, impedance = length / _REACHES / wave_speed, wave_speed / (G * AREA)
    reynolds = np.geomspace(100, 1e6, 60)
    factors = [max(Colebrook(max(number, 4000), roughness / BORE), 64 / number) for number in reynolds]

    def loss(q):
        factor = np.interp(np.log(abs(q) / AREA * BORE / VISCOSITY + 1), np.log(reynolds), factors)
        return factor * length / _REACHES / BORE * q * abs(q) / (2 * G * AREA**2)

    q = np.full(_REACHES + 1, flow)
    heads, flows = [inlet_head - loss(flow) * np.arange(_REACHES + 1)], [q]
    times = step * np.arange(math.ceil(duration / step) + 1)
    for time in times[1:]:
        push = impedance * q - loss(q)
        forward, backward = (heads[-1] + push)[:-1], (heads[-1] - push)[1:]
        first, last = inlet(time, step, backward[0], impedance), outlet(time, step, forward[-1], impedance)
        q = np.r_[first, (forward[:-1] - backward[1:]) / (2 * impedance), last]
        heads.append(np.r_[backward + impedance * q[:-1], forward[-1] - impedance * last])
        flows.append(q)
    return times, WEIGHT * np.array(heads), np.array(flows)


def _friction_head(flow, length, roughness):
    return Colebrook(flow / AREA * BORE / VISCOSITY, roughness / BORE) * length / BORE * flow**2 / (2 * G * AREA**2)


def _rows(times, **columns):
    """Each column is its values and their unit."""
    return [
        {"time": f"{time:g} s"} | {name: f"{values[row]:.3f} {unit}" for name, (values, unit) in columns.items()}
        for row, time in enumerate(times)
    ]


def trip_record():
    """The text of the shipped record: a trip at 5 s, with 1,080 m/s, 45 kg m² and 0.15 mm, and a clock 1.3 s ahead."""
    suction, delivery, rated = 5 * BAR / WEIGHT, 20 * BAR / WEIGHT, 3000 * math.pi / 30
    flow = brentq(lambda q: suction + 300 - 2500 * q * q - delivery - _friction_head(q, 10e3, 0.15e-3), 0.01, 0.3)
    speed = 1.0  # of the rated

    def pump(time, step, backward, impedance):
        nonlocal speed

        def passed(share):
            spare = max(suction + 300 * share**2 - backward, 0)  # or else the check valve is shut
            return (math.sqrt(impedance**2 + 1e4 * spare) - impedance) / 5000

        def slowing(share):
            return (250e3 * share**2 + 1e6 * passed(share) * share) / (45 * rated**2)

        idle = min(max(time - 5, 0), step)
        speed -= idle * slowing(speed - idle / 2 * slowing(speed))
        return passed(speed)

    def tank(time, step, forward, impedance):
        return (forward - delivery) / impedance

    times, pressures, flows = _plain_solver(10e3, 1080, 0.15e-3, suction + 300 - 2500 * flow**2, flow, 70, pump, tank)
    clock, noise = np.arange(0, 70.1, 0.5), np.random.default_rng(1).normal
    seen = [
        np.interp(clock - 1.3, times, values) + noise(0, error, len(clock))
        for values, error in ((pressures[:, 0] / BAR, 0.05), (pressures[:, 60] / BAR, 0.05), (flows[:, -1] * 3600, 5))
    ]
    rows = (f"{time:.1f},{a:.2f},{b:.2f},{q:.0f}\n" for time, a, b, q in zip(clock, *seen, strict=True))
    return "time [s],SP1.discharge [bar],km6 [bar],meter [m3/h]\n" + "".join(rows)


def _recovered(fit, *truths):
    """Each is a label, the true value, its unit and that unit's size, and the target."""
    outside = 0
    for row, (label, truth, unit, size, within) in enumerate(truths):
        value, low, high = (fit[name].values[row] / size for name in ("fitted_value", "fitted_low", "fitted_high"))
        outside += not low <= truth <= high
        yield Comparison(label, truth, value, unit, within)
    yield difference("True values outside their intervals", outside, "", 0)


def pump_trip():
    """The record of the [example](../cases/recorded_trip/README.md) comes from a separate, plain solver.

    That solver uses characteristics on a fixed grid of 100 reaches. Two pressures and a flow are read twice a second,
    with noise of 0.05 bar and 5 m³/h, by a clock that is 1.3 s ahead. Three keys are fitted at once.
    """
    vary = {
        "lines.main.wave_speed": ["800 m/s", "1400 m/s"],
        "pumps.mainline.inertia": ["10 kg*m2", "100 kg*m2"],
        "lines.main.roughness": ["0.01 mm", "1 mm"],
    }
    fit = oleoduc.fit_record(oleoduc.load_case(EXAMPLE / "case.toml"), "trip", vary)
    truths = (
        ("Wave speed", 1080, "m/s", 1, 0.005),
        ("Inertia", 45, "kg m²", 1, 0.03),
        ("Roughness", 0.15, "mm", 1e-3, 0.1),
    )
    yield from _recovered(fit, *truths)
    left = fit.rms_error.sel(column="SP1.discharge").item()
    yield Comparison("Offset of the clock", 1.3, fit.clock_offset.item(), "s", 0.1, relative=False)
    yield Comparison("RMS error at the station, against the noise", 0.05, left / BAR, "bar", 0.2)


def ringing_line():
    """A valve shuts in 1.5 s at the end of 1 km of pipe, which then rings for 16 cycles.

    The record is from the same plain solver. Its noise of 0.1 bar is correlated, by 0.8 from one reading to the next.
    Over the range of the wave speed, the run gains eight cycles on the record, and the misfit has a minimum for each.
    The step is set to 0.04 s, to keep the study short.
    """
    high, low, resistance = 30 * BAR / WEIGHT, 29 * BAR / WEIGHT, BAR / WEIGHT / AREA**2
    flow = brentq(lambda q: high - low - resistance * q * q - _friction_head(q, 1e3, 0.05e-3), 0.01, 0.3)

    def tank(time, step, backward, impedance):
        return (high - backward) / impedance

    def valve(time, step, forward, impedance):
        capacity = min(max(1 - (time - 1) / 1.5, 0), 1) ** 2 / resistance
        half = impedance * capacity / 2
        return math.sqrt(half**2 + capacity * (forward - low)) - half

    times, pressures, _ = _plain_solver(1e3, 1130, 0.05e-3, high, flow, 60, tank, valve)
    clock = np.arange(0, 60, 0.1)
    noise = lfilter([0.6], [1, -0.8], np.random.default_rng(2).normal(0, 0.1, len(clock)))
    record = _rows(clock, **{"end.upstream": (np.interp(clock, times, pressures[:, -1]) / BAR + noise, "bar")})
    tables = plain_line(length="1 km", roughness="0.05 mm", wave_speed="900 m/s")
    tables["valves"]["end"]["characteristic"] = "linear"
    grid = {"time_step": "0.04 s", "reach_length": "60 m"}
    case = with_scenario(tables, 60, closure(1, 3), record=record, clock_error="0 s", **grid)
    vary = {"lines.main.wave_speed": ["800 m/s", "1400 m/s"], "scenarios.run.events.0.over": ["0.5 s", "4 s"]}
    fit = oleoduc.fit_record(case, "run", vary)
    yield from _recovered(fit, ("Wave speed", 1130, "m/s", 1, 0.005), ("Stroke time", 1.5, "s", 1, 0.03))


def adelaide():
    """The wave speed is fitted to the trace of [Bergant and Simpson's test at 1.40 m/s](#measured-at-140-ms).

    The reference is the authors' own figure. The first fit uses 0.1 s of the trace: the rise, and the fall one round
    trip later. The second uses all of it, and has no target, because the later peaks are timed by the life of a cavity
    and not by the wave speed. The step is set to 0.5 ms, to keep the study short.

    Neither interval holds the authors' figure. An interval does not cover the errors of the model, and both fits warn
    of that.
    """
    rig = pipe("tank", "outlet", "37.23 m", bore="22.1 mm", roughness="0.0015 mm", wave_speed="1000 m/s")
    factor = Colebrook(1.4 * 0.0221 / 1.004e-6, 0.0015 / 22.1)
    outlet = 22 - (factor * 37.23 / 0.0221 + 0.05) * 1.4**2 / (2 * G)
    tables = {
        "format": 1,
        "fluid": WATER,
        "nodes": {"tank": {"head": "22 m"}, "outlet": {"head": f"{outlet} m", "elevation": "2.08 m"}},
        "lines": {"main": rig},
        "valves": {"end": at("37.23 m", loss_coefficient=0.05, characteristic="ball")},
    }
    record = {
        "file": str(reference("adelaide_1.40_valve.csv")),
        "columns": {"time": 1, "end.upstream": 2},
        "units": {"time": "s", "end.upstream": "kPa abs"},
    }
    miss = (
        "In the digitised trace the first pulse lasts about 57.5 ms at half its height, which alone gives 1,295 m/s. "
        "The rest may come from the valve's law of closure, which is taken from a handbook."
    )
    grid = {"time_step": "0.0005 s", "reach_length": "1 m"}
    for label, duration, within in (("first 0.1 s", 0.1, 0.03), ("whole trace", 0.8, None)):
        case = with_scenario(tables, duration, closure(over=0.009), record=record, clock_error="0.01 s", **grid)
        fit = oleoduc.fit_record(case, "run", {"lines.main.wave_speed": ["900 m/s", "1600 m/s"]})
        assert "may lie outside the intervals" in fit.attrs["warnings"]
        yield Comparison(f"Wave speed, {label}", 1319, fit.fitted_value.item(), "m/s", within, miss=miss * bool(within))
        for end in ("low", "high"):
            yield Comparison(f"Its interval's {end} end", 1319, fit[f"fitted_{end}"].item(), "m/s", None)
    curves = {
        "Measured": (fit.recorded_time.values[0], fit.recorded.values[0] / 1e3 + 101.325),
        "Fitted to the whole trace": (fit.simulated_time.values, fit.simulated.values[0] / 1e3 + 101.325),
    }
    yield Plot("adelaide_fit", "Time [s]", "Pressure at the valve [kPa absolute]", curves, measured=True)


def coverage():
    """A 95 % interval should hold the true value 95 times in 100, even when the errors are correlated.

    A straight line and a slow wave are fitted to 400 readings, 300 times for each kind of noise. Each row is the lowest
    share among the three unknowns.
    """
    random, x = np.random.default_rng(0), np.linspace(-1, 1, 400)
    slopes = np.c_[np.ones_like(x), x, np.sin(12 * x)]
    for label, memory, white in (("Independent", 0, 0), ("Correlated by 0.9", 0.9, 0), ("Both together", 0.9, 2)):
        held = []
        for _ in range(300):
            noise = lfilter([1], [1, -memory], random.normal(size=500))[100:] + white * random.normal(size=400)
            error = np.linalg.lstsq(slopes, noise)[0]
            held.append(abs(error) <= uncertainty([slopes @ error - noise], [slopes]).half_width)
        yield Comparison(label, 95, 100 * np.mean(held, axis=0).min(), "%", 4, relative=False)


STUDIES = {
    "A recorded pump trip": pump_trip,
    "A record that repeats itself": ringing_line,
    "A fit to a measured trace": adelaide,
    "The intervals of a fit": coverage,
}
