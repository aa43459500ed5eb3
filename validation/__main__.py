"""Writes docs/validation.md and its figures. Run it with `make validation`."""

import inspect
import sys

from matplotlib.figure import Figure

from validation.chapters import CHAPTERS
from validation.comparison import Plot
from validation.problems import ROOT, MissingReference

INTRODUCTION = """\
# Validation

`make validation` writes this page and its figures from the studies in `validation/chapters/`, and the tests hold each
row to its target. Runs use the default time step unless a study says otherwise. Nothing is fitted unless one says so.
The HAMMER output, the Suter table and the measured trace belong to others: the studies read them from
`../shared/reference`, and their tests are skipped where that folder is absent.
"""


def row(comparison):
    scale, unit = (100, "%") if comparison.relative else (1, comparison.unit)
    target = "none" if comparison.within is None else f"{comparison.within * scale:g} {unit}"
    values = [f"{value:.5g} {comparison.unit}" for value in (comparison.reference, round(comparison.computed, 6))]
    error = f"{round(comparison.error * scale, 2) + 0:+.2f} {unit}"
    return (
        f"| {' | '.join([comparison.quantity, *values, error, target + ('' if comparison.met else ', **missed**')])} |"
    )


def draw(plot):
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    for number, (label, (x, y)) in enumerate(plot.curves.items()):
        if number == 0 and plot.measured:
            axes.plot(x, y, "o", color="black", markersize=2 if len(x) > 10 else 5, label=label, zorder=3)
        else:
            axes.plot(x, y, label=label, **({"color": "#aaaaaa", "linewidth": 3} if number == 0 else {"linewidth": 1}))
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.grid(color="#e8e8e8")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    (ROOT / "docs/figures").mkdir(exist_ok=True)
    figure.savefig(ROOT / f"docs/figures/{plot.name}.png", dpi=100, metadata={"Software": None})
    return f"![{plot.y_label}](figures/{plot.name}.png)"


def main():
    body, rows, untargeted, misses = [], 0, 0, []
    for chapter, studies in CHAPTERS.items():
        body.append(f"## {chapter}")
        for title, study in studies.items():
            print(title, flush=True)
            found = list(study())
            comparisons = [item for item in found if not isinstance(item, Plot)]
            table = [
                "| Quantity | Reference | oleoduc | Error | Target |",
                "|---|--:|--:|--:|---|",
                *map(row, comparisons),
            ]
            body += [f"### {title}", inspect.getdoc(study), "\n".join(table)]
            body += [draw(item) for item in found if isinstance(item, Plot)]
            rows += sum(item.within is not None for item in comparisons)
            untargeted += sum(item.within is None for item in comparisons)
            misses += [f"- **{title}: {item.quantity}.** {item.miss}" for item in comparisons if not item.met]
    summary = (
        f"{rows} rows have a target, and {rows - len(misses)} of them meet it. Another {untargeted} rows have none, "
        "and are not counted: they show a difference that is explained beside them, or a figure for information."
    ) + (" These targets are missed:" if misses else "")
    parts = [INTRODUCTION.strip(), summary, *(["\n".join(misses)] if misses else []), *body]
    (ROOT / "docs/validation.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except MissingReference as error:
        sys.exit(f"error: {error}, and the page would be incomplete without it")
