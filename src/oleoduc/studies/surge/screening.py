"""Every credible upset, run until nothing worse can come and ranked by its margin."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Case
from oleoduc.case.schema.restart import RESTART
from oleoduc.checks.evidence import evidence_of
from oleoduc.checks.summary import Summary, peak_forces
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, say, some, verbatim
from oleoduc.physics.constants import BAR
from oleoduc.results.variables import names
from oleoduc.studies.execution.runner import Done, Runner, announce_if_failed, stopped_by
from oleoduc.studies.execution.runs import Run, Trial, chosen_scenarios
from oleoduc.studies.surge.coverage import Coverage
from oleoduc.studies.surge.datasets import described, prose
from oleoduc.studies.surge.envelope import CombinedEnvelope
from oleoduc.studies.surge.repeats import distinct, outage_of, outages_that_matter
from oleoduc.studies.surge.restarts import Restarts
from oleoduc.studies.surge.timing.pairing import Pairing
from oleoduc.studies.surge.upsets import as_toml, credible_upsets, file_name
from oleoduc.studies.verdicts.verification import Rigour

_MOST_NAMED = 8
_MOST_CONVERGED = 4
_TIE = 0.15 * BAR


def screen_upsets(
    case: Case,
    runner: Runner,
    regimes: Sequence[str] | None,
    outages: bool,
    rigour: Rigour,
    on_done: Callable[[str, Done, float], object],
    pairing: Pairing | None = None,
    named: Sequence[str] | None = None,
) -> tuple[xr.Dataset, dict[str, Summary]]:
    """The ranking with the combined envelope, and each run's summary, worst first.

    `on_done` is given each run once it is final, with its name and the share of the study that is done. If some
    are `named`, only those are run.
    """
    credible = credible_upsets(case, regimes, outages or any("-without-" in name for name in named or ()))
    upsets = _chosen(case, credible, named, runner, rigour) if named else distinct(credible, case.scenarios)
    lacking = {} if named else {name: upsets.pop(name) for name in list(upsets) if outage_of(upsets[name])}
    envelope, restarts = CombinedEnvelope(), Restarts(case)
    summaries: dict[str, Summary] = {}
    still_to_come = 0 if named else (len(upsets) + len(lacking)) // 4  # in the progress, until their number is known

    def take(name: str, done: Done) -> None:
        done = done if pairing is None else pairing.judged(name, done)
        if done.result is not None:
            envelope.add(done.result)
        summaries[name] = done.summary
        on_done(name, done, len(summaries) / (len(upsets) + still_to_come))

    # The worst so far are held back, as the one that governs is converged, and may then give way to the next.
    held: list[tuple[str, Done]] = []

    def run(names: list[str]) -> None:
        runner.expect(len(names))
        for done in runner.each(Run.of(upsets[name], rigour, keep=True) for name in names):
            announce_if_failed(names[done.number], done.summary)
            if done.result is not None and not named:
                restarts.consider(upsets[names[done.number]], done.result)
            if pairing is not None:
                pairing.note(upsets[names[done.number]], done)
            held.append((names[done.number], done))
            held.sort(key=_rank)
            if len(held) > _MOST_CONVERGED:
                take(*held.pop())

    run(sorted(upsets, key=lambda name: _ends_in_a_trip(upsets[name])))  # the others last longer
    runner.require_any_result()
    added = restarts.trials(upsets) | ({} if pairing is None else pairing.worst_timings(runner, upsets))
    added |= outages_that_matter(lacking, upsets, summaries | {name: done.summary for name, done in held})
    upsets |= added
    still_to_come = 0
    run(list(added))
    converged: set[str] = set()
    while not (rigour.quick or rigour.every_grid) and _may_govern(held, converged):
        converged.add(name := held[0][0])
        (done,) = runner.each([Run.of(upsets[name], replace(rigour, every_grid=True), keep=True)])
        held[:] = sorted([(name, done), *held[1:]], key=_rank)
    for entry in held:
        take(*entry)

    ranked = {name: summaries[name] for name in sorted(sorted(upsets), key=lambda name: severity(summaries[name]))}
    variables = {name: ("scenario", values) for name, values in summary_columns(list(ranked.values())).items()}
    variables["scenario"] = "scenario", names(list(ranked))
    variables["scenario_toml"] = "scenario", names([as_toml(case, upsets[n], upsets[n].settings) for n in ranked])
    coverage = Coverage(case, upsets, summaries)
    variables |= coverage.variables()
    if forces := peak_forces(ranked):
        variables["leg"] = "leg", names(list(forces))
        variables["leg_peak_force"] = "leg", np.array([force for force, _, _ in forces.values()])
        variables["leg_scenario"] = "leg", names([scenario for _, scenario, _ in forces.values()])
    combined = envelope.dataset()
    estimates = dict.fromkeys(text for name in upsets for text in summaries[name].get("estimates", ()))
    assumptions = dict.fromkeys(trial.assumption.text for trial in upsets.values() if trial.assumption)
    left_out = coverage.not_tried()
    left_out = left_out if pairing is None else pairing.not_tried(left_out)
    notes: dict[str, Any] = {"estimates": estimates, "assumptions": assumptions, "not_tried": left_out}
    if named:
        notes |= _on_a_part(list(upsets), [name for name in credible if name not in upsets], left_out)
    runs = described(variables, **{key: joined(texts, "\n") for key, texts in notes.items()})
    screening = combined.merge(runs)
    screening.attrs = combined.attrs | runs.attrs  # the envelope has no messages of its own
    return screening, ranked


def _rank(entry: tuple[str, Done]) -> tuple[Any, ...]:
    return entry[1].result is None, severity(entry[1].summary), entry[0]


def _may_govern(held: list[tuple[str, Done]], converged: set[str]) -> bool:
    """Whether the worst run has yet to be converged. It need not be if it ties with one that was."""
    (name, worst), margins = held[0], [done.summary.get("margin") for name, done in held if name in converged]
    if name in converged or worst.result is None:
        return False
    if (finer := evidence_of(worst.result).finer_run) is not None and not finer.is_clear:  # its narrow margin saw to it
        return False
    margin = worst.summary["margin"]
    return not any(other is None or margin is None or other - margin < _TIE for other in margins)


def _chosen(
    case: Case, credible: dict[str, Trial], named: Sequence[str], runner: Runner, rigour: Rigour
) -> dict[str, Trial]:
    """A restart is known only once its shutdown has been run."""
    stopping = [name for name, trial in credible.items() if any(way in ("trips", "shuts") for _, way in trial.covers)]
    shutdowns = {file_name(credible, *name.split("-"), RESTART): name for name in stopping}
    names = chosen_scenarios(case, named, [*credible, *shutdowns])
    chosen = {name: credible[name] for name in names if name in credible}
    wanted = [name for name in names if name not in credible]
    for done in runner.each(Run.of(credible[shutdowns[name]], rigour, keep=True) for name in wanted):
        name, restarts = wanted[done.number], Restarts(case)
        if done.error is not None:
            raise stopped_by(done.error)
        if done.result is not None:
            restarts.consider(credible[shutdowns[name]], done.result)
        if name not in (found := restarts.trials(credible)):
            cause = say(
                'there is no such restart, as "{upset}" does not end in an ordinary shutdown; name another',
                upset=shutdowns[name],
            )
            raise CaseError(at(f"--scenario {name}", cause))
        chosen |= found
    return {name: chosen[name] for name in names}


def _on_a_part(ran: list[str], others: list[str], not_tried: list[Message]) -> dict[str, list[Any]]:
    """The attributes by which a screening of some upsets cannot be taken for a whole one."""
    conclusion = say(
        "The last screening is not whole, as --scenario chose only {upsets}.", upsets=some(ran, _MOST_NAMED)
    )
    unnamed = [say("the upsets that were not named ({upsets})", upsets=some(others, _MOST_NAMED))] * bool(others)
    return {
        "conclusion": [conclusion],
        "not_tried": [*unnamed, say("the restarts that were not named"), *not_tried],
    }


def _ends_in_a_trip(trial: Trial) -> bool:
    return any("trip" in event for event in trial.settings.get("events", [])[-1:])


def severity(summary: Summary) -> tuple[float, ...]:
    """Sorts the worst first: no result at all, then by margin, or with no known limit by the highest pressure."""
    if "error" in summary:
        return (0,)
    return (2, -summary["max_pressure"]) if summary["margin"] is None else (1, round(summary["margin"]))


def summary_columns(summaries: list[Summary]) -> dict[str, np.ndarray]:
    """One value a run. Those of `warnings` and `error` are messages."""

    def column(key: str, missing: Any = np.nan) -> list[Any]:
        return [missing if summary.get(key) is None else summary[key] for summary in summaries]

    failed = [dict.fromkeys(c["check"] for c in summary["checks"] if c["passed"] is False) for summary in summaries]
    return {
        "verdict": names(column("verdict")),
        "passed": np.array(column("passed")),
        "failed_checks": names([", ".join(checks) for checks in failed]),
        "warnings": prose([joined(texts, "\n") for texts in column("warnings", [])]),
        "error": prose(column("error", verbatim(""))),
        "margin": np.array(column("margin")),
        "margin_error": np.array(column("margin_error")),
        "margin_line": names(column("line", "")),
        "margin_chainage": np.array(column("chainage")),
        "highest_pressure": np.array(column("max_pressure")),
        "lowest_pressure": np.array(column("min_pressure")),
        "grid_move": np.array(
            [next((c["value"] for c in s["checks"] if c["check"] == "grid"), None) for s in summaries], float
        ),
        "duration": np.array(column("duration")),
    }
