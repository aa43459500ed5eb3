"""The worst timing of one scenario: its search, the verified runs, and the dataset."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.files.toml_text import dumps
from oleoduc.case.quantities.units import TIME, to_si
from oleoduc.checks.summary import Summary
from oleoduc.checks.verdict import PASS, overall
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, message_of, say
from oleoduc.studies.execution.runner import Done, Runner, stopped_by
from oleoduc.studies.execution.runs import Run
from oleoduc.studies.surge.datasets import described
from oleoduc.studies.surge.screening import summary_columns
from oleoduc.studies.surge.timing.pair import Pair
from oleoduc.studies.surge.timing.worst import Timing
from oleoduc.studies.verdicts.verification import Rigour

# With no verdict, as the runs of the search are not confirmed.
_BY_DELAY = (
    "margin",
    "margin_line",
    "margin_chainage",
    "highest_pressure",
    "lowest_pressure",
    "failed_checks",
    "error",
)


def delays_between(between: Sequence[Any] | None) -> list[float] | None:
    if between is None:
        return None
    try:
        ends = sorted(to_si(end, TIME) for end in ([between] if isinstance(between, str) else between))
    except ValueError as error:
        raise CaseError(at("--between", message_of(error))) from None
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise CaseError(at("--between", say('needs two different delays, as in "0 s" "5 min"; correct them')))
    return ends


def time_scenario(
    pair: Pair, runner: Runner, between: Sequence[float] | None, quick: bool, on_run: Callable[[], object]
) -> tuple[xr.Dataset, dict[str, Done]]:
    """The dataset, and the verified runs by name. That at the worst delay is the first."""
    timing = Timing(pair, runner, on_run, between)
    trials = [pair.delayed(delay, name) for name, delay in timing.to_verify(f"{pair.trial.scenario}-worst").items()]
    runs = runner.each(Run.of(trial, Rigour(quick=quick, every_grid=not quick), keep=True) for trial in trials)
    verified = {trials[done.number].scenario: timing.judged(done) for done in sorted(runs, key=lambda d: d.number)}
    worst = verified[trials[0].scenario]
    if worst.result is None:
        assert worst.error is not None
        raise stopped_by(worst.error)

    scenarios = {}
    for trial, done in zip(trials, verified.values(), strict=True):
        used = {} if done.result is None else json.loads(done.result.attrs["case"])["scenarios"][trial.scenario]
        scenarios[trial.scenario] = trial.settings | used
    delays, verdict = sorted(timing.runs), overall(done.summary["verdict"] for done in verified.values())
    columns = summary_columns([timing.runs[delay] for delay in delays])
    variables: dict[str, tuple[Any, Any]] = {name: ("delay", columns[name]) for name in _BY_DELAY}
    variables |= {"verdict": ((), verdict), "passed": ((), verdict == PASS)}
    variables["scenario_toml"] = (), dumps({"scenarios": scenarios})
    dataset = described(
        variables,
        title=worst.result.attrs["title"],
        scenarios=pair.trial.scenario,
        first=pair.first.named,
        second=pair.second.named,
        conclusion=joined(_conclusion(timing, worst.summary, between is not None), "\n"),
    )
    margin = np.nan if worst.summary["margin"] is None else worst.summary["margin"]
    own = {
        "delay": (delays, "s", "delay from the first events to the second"),  # not a message
        "worst_delay": (timing.worst, "s", "delay with the least margin"),  # not a message
        "written_delay": (pair.written_delay, "s", "delay in the scenario as written"),  # not a message
        "lowest_delay": (timing.low, "s", "start of the range searched"),  # not a message
        "highest_delay": (timing.high, "s", "end of the range searched"),  # not a message
        "worst_margin": (margin, "Pa", "least margin in the verified run"),  # not a message
        "worst_pressure": (worst.summary["max_pressure"], "Pa", "highest gauge pressure in that run"),  # not a message
    }
    for name, (value, units, long_name) in own.items():
        dataset[name] = ("delay",) * np.ndim(value), value, {"units": units, "long_name": long_name}
    return dataset, verified


def _conclusion(timing: Timing, worst: Summary, range_was_given: bool) -> list[Message]:
    pair = timing.pair
    notes = [
        say(
            "The worst delay from {first} to {second} is {delay:g} s, and the highest pressure is then {peak:.2f bar}.",
            first=pair.first.named,
            second=pair.second.named,
            delay=timing.worst,
            peak=worst["max_pressure"],
        )
    ]
    written, least = timing.runs.get(pair.written_delay, {}).get("margin"), timing.runs[timing.worst].get("margin")
    if written is not None and least is not None and timing.worst != pair.written_delay:
        notes.append(
            say(
                "The delay as written, {delay:g} s, leaves {gain:.2f bar} more margin.",
                delay=pair.written_delay,
                gain=max(written - least, 0),
            )
        )
    notes.append(
        say(
            "Delays from {low:g} to {high:g} s were searched, in {count} runs.",
            low=timing.low,
            high=timing.high,
            count=len(timing.runs) + 2,
        )
    )
    if range_was_given and timing.worst and timing.worst in (timing.low, timing.high):
        notes.append(say("The worst is at an end of that range, so a delay beyond it may be worse."))
    if timing.low >= 0:
        notes.append(say("The other order was not tried. For that, give --between a negative delay."))
    return notes
