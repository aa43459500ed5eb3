"""Draws docs/figures/error_against_time.png: what each solver's answer costs, on a problem that needs a short step.

The common problem's last 4 m have half the bore, and its valve shuts in 6 ms. That is within their round trip, so
the highest head at the valve is its steady head plus Joukowsky's a V / g in that piece.
"""

import time

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

import clone  # noqa: F401
import peer
from validation.problems import ROOT, G, closure, common_problem, run, trace

LENGTH, BORE, CLOSURE, DURATION = 4, peer.BORE / 2, 0.006, 240
AT_VALVE = 300 - peer.loss(100e3 - LENGTH, peer.BORE) - peer.loss(LENGTH, BORE)
EXACT = AT_VALVE + 1000 * 4 / G
STEPS = 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.004, 0.002
LEAST_ERROR = 0.01  # %


def ours(step):
    tables = common_problem()
    tables["lines"]["main"]["sections"] = [{"from": f"{100e3 - LENGTH} m", "to": "100 km", "bore": f"{BORE} m"}]
    tables["nodes"]["outlet"]["head"] = f"{AT_VALVE - 0.01 * 16 / (2 * G)} m"
    result = run(tables, DURATION, closure(over=CLOSURE), time_step=f"{step} s")
    return trace(result, "end.upstream", "hydraulic_head").max()


def theirs(step):
    return peer.peak_head(peer.solver(step, CLOSURE, (LENGTH, BORE)), DURATION, step)


def measured(solve, step):
    """The least time of a few runs, and the error in %."""
    times = []
    while len(times) < 5 and sum(times) < 3:
        start = time.perf_counter()
        peak = solve(step)
        times.append(time.perf_counter() - start)
    return min(times), 100 * abs(peak / EXACT - 1)


def main():
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for label, solve, colour, side in (("oleoduc", ours, "#0072B2", -1), ("rthym-moc", theirs, "#D55E00", 1)):
        solve(STEPS[0])  # makes its imports
        points = [measured(solve, step) for step in STEPS]
        for step, (seconds, error) in zip(STEPS, points, strict=True):
            print(f"{label} at {step} s: {seconds:.3f} s, {error:.3f} %")
        times, errors = zip(*((t, max(error, LEAST_ERROR)) for t, error in points), strict=True)
        axes.loglog(times, errors, "o-", color=colour, label=label)
        for step, point in zip(STEPS, zip(times, errors, strict=True), strict=True):
            if step in (0.1, 0.01, 0.002):
                offset = {"xytext": (0, 9 * side), "textcoords": "offset points", "ha": "center", "va": "center"}
                axes.annotate(f"{step} s", point, color=colour, fontsize=8, **offset)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(xlabel="Time to solve [s]", ylabel=f"Error in the peak head [%], or {LEAST_ERROR} if less")
    axes.margins(0.06, 0.1)
    axes.grid(color="#e8e8e8")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(ROOT / "docs/figures/error_against_time.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
