"""Steady and unsteady friction."""

import numpy as np
from fluids.friction import Colebrook
from scipy.special import ive

from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    BORE,
    DENSITY,
    VISCOSITY,
    closure,
    common_problem,
    plain_line,
    run,
    steady,
    trace,
)


def steady_loss():
    """The steady loss in 10 km of pipe is compared at three Reynolds numbers.

    The reference is Hagen-Poiseuille's law in laminar flow. In turbulent flow it is Colebrook's equation, as the
    `fluids` package solves it.
    """
    for reynolds in (500, 1e4, 1e6):
        speed = reynolds * VISCOSITY / BORE
        tables = plain_line(roughness="0.05 mm") | {"valves": {}}
        tables["nodes"]["tank"] = {"inflow": f"{speed * AREA} m3/s"}
        factor = 64 / reynolds if reynolds < 2000 else Colebrook(reynolds, 0.05e-3 / BORE)
        loss = -np.diff(steady(tables).steady_pressure.values)[0]
        yield Comparison(
            f"Reynolds number {reynolds:,.0f}", factor * 10e3 / BORE * DENSITY * speed**2 / 2e3, loss / 1e3, "kPa"
        )


def _exact_laminar(length, bore, viscosity, duration):
    """The rise at a shut valve over rho a V, from the Navier-Stokes transfer function inverted by Fourier series."""
    count, period = 2**17, 4 * duration
    s = 12 / period + 2j * np.pi * np.arange(count // 2 + 1) / period
    k = bore / 2 * np.sqrt(s / viscosity)
    slowing = (1 - 2 * ive(1, k) / (k * ive(0, k))) ** -0.5
    transform = slowing * np.tanh(slowing * s * length / 1000) / s * np.sinc(np.arange(len(s)) / len(s))
    time = np.arange(count) * period / count
    return time, np.fft.irfft(transform) * count / period * np.exp(12 * time / period)


def laminar_hammer():
    """A valve shuts instantly on 36 m of 25 mm pipe, which carries an oil of 40 cSt at 0.13 m/s.

    The flow is laminar, so there is an exact solution that includes unsteady friction. Errors are taken over five
    periods, as shares of the Joukowsky rise. The instant of closure is left out, as the pressure jumps there.
    Quasi-steady friction has no target, and is shown for comparison.
    """
    tables = plain_line(speed=0.13, length="36 m", bore="25 mm", roughness="0 mm")
    tables["fluid"]["viscosity"] = "40 cSt"
    tables["nodes"]["tank"]["pressure"] = f"{30 + 32 * DENSITY * 40e-6 * 36 * 0.13 / 0.025**2 / BAR} bar"
    exact = _exact_laminar(36, 0.025, 40e-6, 0.72)
    curves = {"Exact": (exact[0][exact[0] < 0.72], exact[1][exact[0] < 0.72])}
    for model, within in (("quasi-steady", None), ("unsteady", 1)):
        result = run(tables, 0.72, closure(), friction=model)
        time, rise = curves[model] = result.time.values, (trace(result, "end.upstream") - 30 * BAR) / (DENSITY * 130)
        error = (rise - np.interp(time, *exact))[time > 0.002]
        yield difference(f"Root mean square error, {model}", 100 * np.sqrt(np.mean(error**2)), "%", within)
    yield Comparison("First peak over rho a V, unsteady", curves["Exact"][1][200:].max(), rise.max(), "")
    yield Plot("laminar", "Time [s]", "Rise over the Joukowsky rise", curves)


def long_run():
    """The [common 100 km problem](#the-common-100-km-problem) is run for 3,000 s with unsteady friction.

    The run must stay stable. No later oscillation may be larger than the one before it, or than with quasi-steady
    friction. The first peak is a little higher, because any added friction adds to line pack. The exact laminar
    solution above shows the same effect.
    """
    swings, peaks = {}, {}
    for model in ("quasi-steady", "unsteady"):
        result = run(common_problem(), 3000, closure(over=10), friction=model)
        head, time = trace(result, "end.upstream", "hydraulic_head"), result.time.values
        swings[model] = np.array(
            [np.ptp(head[(time > start) & (time < start + 400)]) for start in range(500, 2601, 400)]
        )
        peaks[model] = head.max()
    growth = max((swings["unsteady"] - swings["quasi-steady"]).max(), np.diff(swings["unsteady"]).max(), 0)
    yield Comparison("First peak, against quasi-steady", *peaks.values(), "m", None)
    yield difference("Growth of any later swing, on the one before or on quasi-steady", growth, "m", 0)
    yield Comparison("Last swing, against quasi-steady", swings["quasi-steady"][-1], swings["unsteady"][-1], "m", None)


STUDIES = {"Steady loss": steady_loss, "Laminar water hammer": laminar_hammer, "A long turbulent run": long_run}
