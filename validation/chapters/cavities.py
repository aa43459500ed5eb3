"""Column separation."""

from functools import partial
from itertools import pairwise

import numpy as np
from fluids.friction import Colebrook

from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    OB1,
    REFERENCE,
    VAPOUR,
    WATER,
    G,
    at,
    closure,
    pipe,
    plain_line,
    reference,
    run,
    run_shipped,
    sample,
    trace,
)


def one_cavity():
    """A single cavity opens and collapses at a shut valve, in a frictionless pipe.

    The exact solution follows from tracing the waves. Let u = (p0 - pv)/(rho a) be the change of velocity that takes
    the initial pressure p0 down to the vapour pressure pv. The initial velocity is 3.5 u. While the cavity is open, the
    liquid beside it moves at -2.5 u, -0.5 u, 1.5 u and 3.5 u in turn, and the velocity changes every 2L/a.

    The gas cavity model must give the same answer as its gas vanishes, so it is run with a gas fraction of 1e-10.
    """
    lift = 3 * BAR - VAPOUR
    u = lift / (DENSITY * 1000)
    for model in ("vapour", "gas"):
        tables = plain_line(pressure=3, speed=3.5 * u, length="1 km")
        tables["fluid"]["gas_fraction"] = 1e-10
        result = run(tables, 10.7, closure(), cavitation=model)
        void = trace(result, "end.upstream", "cavity_volume")
        yield Comparison(f"Largest volume, {model}", 3 * u * 2 * AREA, void.max(), "m³")
        yield Comparison(f"Duration, {model}", 2 * (3 + 1.5 / 3.5), np.ptp(result.time.values[void > 1e-5]), "s")
        yield Comparison(
            f"Pressure after collapse, {model}",
            (VAPOUR + 3.5 * lift) / BAR,
            sample(result, "end.upstream", 9.5) / BAR,
            "bar",
        )
        yield Comparison(
            f"The pulse that follows, {model}",
            (VAPOUR + 5.5 * lift) / BAR,
            sample(result, "end.upstream", 10.4) / BAR,
            "bar",
        )


def _adelaide(speed, duration, **settings):
    factor = Colebrook(speed * 0.0221 / 1.004e-6, 0.0015 / 22.1)
    downstream = 22 - (factor * 37.23 / 0.0221 + 0.05) * speed**2 / (2 * G)
    tables = {
        "format": 1,
        "fluid": WATER,
        "nodes": {"tank": {"head": "22 m"}, "outlet": {"head": f"{downstream} m", "elevation": "2.08 m"}},
        "lines": {
            "main": pipe("tank", "outlet", "37.23 m", bore="22.1 mm", roughness="0.0015 mm", wave_speed="1319 m/s")
        },
        "valves": {"end": at("37.23 m", loss_coefficient=0.05, characteristic="ball")},
    }
    return run(tables, duration, closure(over=0.009), **settings).sel(probe="end.upstream")


_FIRST_PEAK = (
    "The published inputs already give a first peak 2 % above the one in the published plot. Unsteady friction adds "
    "line pack, which raises it further."
)
_MODELS = {"default": {}, "gas, unsteady": {"cavitation": "gas", "friction": "unsteady"}}


def _compare(label, time, values, void, unit, measured, window, misses):
    first, second, duration = measured
    open_times = time[(void > 0) & (time < window[0])]
    rows = (
        ("First peak", first, values[time < 0.065].max(), unit, 0.03),
        ("Later peak", second, values[(time > 0.1) & (time < window[1])].max(), unit, 0.1),
        ("Cavity's duration", duration, np.ptp(open_times) * 1e3, "ms", 0.1),
    )
    for quantity, *rest in rows:
        yield Comparison(f"{quantity}, {label}", *rest, miss=misses.get((quantity, label), ""))


def bergant_slow():
    """Bergant and Simpson (1999) measured column separation in 37.23 m of copper pipe.

    In this test the water moves at 0.30 m/s, and a ball valve shuts in 9 ms. The measurements are read from published
    plots, to about 2 m and 2 ms. The roughness (0.0015 mm) and the valve's characteristic are handbook values.

    The rows marked "default" use vapour cavities and quasi-steady friction. The others use gas cavities and unsteady
    friction.
    """
    misses = {
        ("Cavity's duration", "default"): (
            "Quasi-steady friction damps the wave too little, so the liquid pulls further away from the valve and "
            "takes longer to come back. Also, the published plot shows the cavity opening 4 ms later than the wave's "
            "round trip (2L/a) plus the valve's closing time would allow."
        ),
        ("First peak", "gas, unsteady"): _FIRST_PEAK,
    }
    curves = {"Measured peaks": ([0.04, 0.184], [61, 96.2])}
    for label, settings in _MODELS.items():
        valve = _adelaide(0.3, 0.3, **settings)
        time, head = curves[label] = valve.time.values, valve.hydraulic_head.values
        yield from _compare(label, time, head, valve.cavity_volume.values, "m", (61, 96.2, 60), (0.16, 0.22), misses)
    yield Plot("bergant_slow", "Time [s]", "Head at the valve [m]", curves, measured=True)


def bergant_fast():
    """This is Bergant and Simpson's test at 1.40 m/s, on the same rig. Its pressures are absolute.

    The RTHYM-MOC project digitised the measured trace from He, Li and Guo (2025).
    """
    misses = {("First peak", "gas, unsteady"): _FIRST_PEAK}
    curves = {}
    if REFERENCE.exists():
        curves["Measured"] = np.loadtxt(reference("adelaide_1.40_valve.csv"), delimiter=",", skiprows=1).T
    for label, settings in _MODELS.items():
        valve = _adelaide(1.4, 0.8, **settings)
        time, absolute = curves[label] = valve.time.values, valve.pressure.values / 1e3 + 101.325
        yield from _compare(
            label, time, absolute, valve.cavity_volume.values, "kPa", (2102, 2057, 322), (0.43, 0.5), misses
        )
    yield Plot("bergant_fast", "Time [s]", "Pressure at the valve [kPa absolute]", curves, measured=True)


def ob1_refined():
    """In OB1's power failure, kilometres of line boil at the summit. The result should not depend on the grid.

    The scenario is run at the default step, at half of it and at a quarter. Each row gives the largest change in the
    high or the low envelope, anywhere on the line, as a share of the MAOP.
    """
    along = np.linspace(1, 666_719, 30_000)
    for model in ("vapour", "gas"):
        run = partial(run_shipped, OB1, "power_failure", cavitation=model, duration="600 s")
        results = [run()]
        # From the step that was used: a given one is only a bound, which OB1's controllers may cut.
        results += [run(time_step=f"{results[0].time_step / parts} s") for parts in (2, 4)]
        for coarse, fine in pairwise(results):
            move = max(
                abs(np.interp(along, fine.chainage, fine[name]) - np.interp(along, coarse.chainage, coarse[name])).max()
                for name in ("max_pressure", "min_pressure")
            )
            label = f"From {coarse.time_step:.2g} s to {fine.time_step:.2g} s, {model}"
            yield difference(label, 100 * move / (83 * BAR), "%", 2)
        if model == "vapour":
            curves = {
                f"{result.time_step:.2g} s": (result.time.values, trace(result, "SP3.discharge") / BAR)
                for result in reversed(results)
            }
            yield Plot("ob1_refined", "Time [s]", "Pressure at SP3's discharge [bar]", curves)


STUDIES = {
    "One cavity": one_cavity,
    "Measured at 0.30 m/s": bergant_slow,
    "Measured at 1.40 m/s": bergant_fast,
    "OB1 on finer grids": ob1_refined,
}
