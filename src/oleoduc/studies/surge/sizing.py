"""The safe values of one quantity over many scenarios, and what governs them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.schema.accepted import EVIDENCE_CHECKS, LINE_CHECKS, STRENGTH_CHECKS
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.schema.lines import km
from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.results.variables import names
from oleoduc.steady.dataset import solve_steady
from oleoduc.studies.execution.runner import Runner, stopped_by
from oleoduc.studies.execution.runs import Criteria, Run, Trial, chosen_scenarios, tables_of
from oleoduc.studies.surge.datasets import described
from oleoduc.studies.surge.quantities import KNOBS, Knob, ReliefSize, StrokeTime, one_per_regime
from oleoduc.studies.surge.screening import severity
from oleoduc.studies.surge.search import Band, Search, rounded
from oleoduc.studies.surge.standard_valve import Runs, standard_valve, with_first_orifice
from oleoduc.studies.surge.upsets import credible_upsets
from oleoduc.studies.verdicts.verification import Rigour

_NO_RESULT = "error"  # in place of a check's name
_ANSWERS = {"lowest_safe": "unsafe_below", "highest_safe": "unsafe_above"}


class Sizing:
    def __init__(
        self,
        case: Case,
        quantity: str,
        device: str | None,
        scenarios: Sequence[str] | None,
        screen: bool,
        checks: Sequence[str] | None,
        quick: bool,
    ) -> None:
        whole = Selection(case)
        if quantity not in KNOBS:
            raise CaseError(f'{whole.origin}: "{quantity}" cannot be sized; {suggestion(quantity, KNOBS)}')
        self._asked = [checks] if isinstance(checks, str) else list(checks or ())
        for name in self._asked:
            if name not in LINE_CHECKS:
                raise CaseError(f'--check: there is no check "{name}"; {suggestion(name, LINE_CHECKS)}')
        kind = StrokeTime if screen and quantity == "closing_time" else KNOBS[quantity]
        self._quantity, self._title, self._origin = quantity, case.title, whole.origin
        trials = _trials(case, scenarios, screen)
        self._knob = knob = kind(device, trials or [Trial.of(case, tables_of(case), STEADY)], whole.origin)
        stations = (station for trial in trials for station in trial.tables.get("stations", {}).values())
        casing = ["casing_pressure"] * any("casing_maop" in station for station in stations)
        self._checks = tuple(
            dict.fromkeys((*STRENGTH_CHECKS, *(self._asked or ("sustained_pressure", *casing, *knob.checks))))
        )
        own = () if checks else tuple(check for check in knob.checks if check != "vapour")
        # A run that outgrows its model, or that a switch stops from the start, has shown nothing, whatever was asked.
        self._criteria = Criteria((*self._checks, "cavity_model", "switch_setting"), own, knob.device)
        self._rigour = Rigour(quick=quick, every_grid=False, until_refuted=True)
        self._trials = {trial.scenario: trial for trial in trials if knob.concerns(trial)}
        self.scenarios = list(self._trials)
        if not self._trials:
            raise CaseError(
                f"{whole.origin}: no scenario that was chosen depends on the {knob.noun} of {knob.device}; "
                "write one that does, or add --screen"
            )
        self._summaries: dict[float, Runs] = {}
        self._unaffected: Runs = {}
        self._errors: dict[float, BaseException] = {}

    def answer(self, runner: Runner, between: Sequence[Any] | None, on_run: Callable[[], object]) -> xr.Dataset:
        self._runner, self._on_run = runner, on_run
        knob, span = self._knob, self._span(between)
        search, nominal = self._search(span, ignored={"estimates"})
        band = nominal
        if nominal is not None and self._an_estimate_decides():
            if isinstance(knob, ReliefSize):
                trials = with_first_orifice(knob, list(self._trials.values()), nominal.values[0])
                runner.start_early(self._runs(trial for trial in trials if trial.scenario not in self._unaffected))
            search, band = self._search(span, ignored=set())

        notes = self._nothing_safe(search, span, nominal) if band is None else self._conclusion(band, search)
        if nominal is not None and (band is None or self._edge_values(band) != self._edge_values(nominal)):
            values = " to ".join(map(knob.text, self._edge_values(nominal)))
            notes.insert(1, f"With every estimate at its nominal value, the answer would be {values}.")
        if self._rigour.quick:
            notes.append("The grid and the estimates were not confirmed, as --quick was given.")
        extras: dict[str, Any] = {}
        if isinstance(knob, ReliefSize) and band is not None and nominal is not None:
            trials, at_answer = list(self._trials.values()), self._summaries[band.values[0]]
            extras, more = standard_valve(knob, trials, nominal.values[0], at_answer, self._run_all, self._reason)
            notes += more
        return self._dataset(band, nominal, extras, notes)

    def _search(self, span: list[float], ignored: set[str]) -> tuple[Search, Band | None]:
        """Runs are kept, so a second search makes only those that the first did not."""
        knob, (low, high, *hints) = self._knob, span

        def evaluate(wanted: list[tuple[float, str]]) -> list[set[str]]:
            self._run_missing(wanted)
            faults = (self._faults(self._summaries[value][name]) for value, name in wanted)
            return [{fault.check for fault in found} - ignored for found in faults]

        search = Search(self.scenarios, evaluate, knob.tolerance, knob.edges)
        weakest = rounded(low if knob.edges == (-1,) else high)
        search.run([weakest], self.scenarios)
        self._require_checks_made(self._summaries[weakest])
        return search, search.find(low, high, hints, self._quickest_to_fail(weakest))

    def _run_missing(self, wanted: list[tuple[float, str]]) -> None:
        for value, name in wanted:
            if name in self._unaffected:
                self._summaries.setdefault(value, {})[name] = self._unaffected[name]
        needed = [(value, name) for value, name in wanted if name not in self._summaries.get(value, ())]
        for number, summary, error in self._each([self._knob.applied(self._trials[n], v) for v, n in needed]):
            value, name = needed[number]
            self._summaries.setdefault(value, {})[name] = summary
            if error is not None:
                self._errors[value] = error
            # It may yet play a part in a confirming run.
            elif self._knob.played_no_part(summary) and self._verdict({name: summary}) != INCONCLUSIVE:
                self._unaffected[name] = summary

    def _run_all(self, trials: list[Trial]) -> Runs:
        needed = [trial for trial in trials if trial.scenario not in self._unaffected]
        return self._unaffected | {needed[number].scenario: summary for number, summary, _ in self._each(needed)}

    def _each(self, trials: list[Trial]) -> Iterator[tuple[int, Summary, BaseException | None]]:
        """The model may refuse a value. Any other error says nothing of the value, and ends the study."""
        for done in self._runner.each(self._runs(trials)):
            if done.error is not None and not isinstance(done.error, CaseError | SolverError):
                raise stopped_by(done.error)
            self._on_run()
            yield done.number, done.summary, done.error

    def _runs(self, trials: Iterable[Trial]) -> Iterator[Run]:
        return (Run.of(trial, self._rigour, self._criteria) for trial in trials)

    def _an_estimate_decides(self) -> bool:
        summaries = (summary for runs in self._summaries.values() for summary in runs.values())
        return any(fault.check == "estimates" for summary in summaries for fault in self._faults(summary))

    def _edge_values(self, band: Band) -> list[float]:
        return [band.values[0 if edge < 0 else -1] for edge in self._knob.edges]

    def _nothing_safe(self, search: Search, span: list[float], nominal: Band | None) -> list[str]:
        knob = self._knob
        for value, error in sorted(self._errors.items()) if nominal is None else ():
            if self._verdict(self._summaries[value]) != FAIL:  # so it might have been safe
                raise type(stopped_by(error))(f"{stopped_by(error)} (At a {knob.noun} of {knob.text(value)}.)")
        search.run([self._best() if nominal is None else self._edge_values(nominal)[0]], self.scenarios)
        best = min((v for v in search.tried if len(search.tried[v]) == len(self.scenarios)), key=self._distance)
        all_fail = all(self._verdict(runs) == FAIL for runs in self._summaries.values())
        within = f"from {knob.text(rounded(span[0]))} to {knob.text(rounded(span[1]))}"
        return [
            f"No {knob.noun} of {knob.device} {within} {'is' if all_fail else 'could be shown to be'} safe.",
            f"At {knob.text(best)}, which has the most margin, {self._reason(self._summaries[best])}.",
        ]

    def _span(self, between: Sequence[Any] | None) -> list[float]:
        trials = list(self._trials.values())
        for trial in one_per_regime(trials) if not self._asked or set(STRENGTH_CHECKS) & set(self._asked) else ():
            if np.isnan(solve_steady(trial.case())["maop"].values).any():
                message = "the MAOP is not known everywhere, so nothing can be called safe; give grade, smys or maop"
                raise CaseError(f"{self._origin}: {message}")
        if between is None:
            span = self._knob.span(trials)
            if not 0 < span[0] < span[1] < math.inf:
                raise CaseError(f"{self._origin}: suggests no range of {self._knob.noun} to search; give --between")
            return span
        try:
            low, high = sorted(map(self._knob.read, between))
        except ValueError as error:
            raise CaseError(f"--between: {error}") from None
        if not 0 < rounded(low) < rounded(high):
            raise CaseError("--between: needs two different values above 0; correct them")
        return [low, high]

    def _require_checks_made(self, runs: dict[str, Summary]) -> None:
        findings = [finding for summary in runs.values() for finding in findings_of(summary)]
        for name in self._asked if findings else ():
            if all(finding.passed is None for finding in findings if finding.check == name):
                raise CaseError(f"{self._origin}: --check {name}: this case gives nothing to check it on; remove it")

    def _faults(self, summary: Summary) -> list[Finding]:
        """What keeps a run from being safe: its failures, or with none its doubts."""
        if "error" in summary:
            return [Finding(_NO_RESULT, False, None, None, "1", summary["error"])]
        found = [finding for finding in findings_of(summary) if finding.passed is False]
        doubts = [finding for finding in found if finding.check in EVIDENCE_CHECKS]
        # A doubt that names a device is that of a casing with no rating.
        doubts = [doubt for doubt in doubts if doubt.device is None or "casing_pressure" in self._asked]
        return list(filter(self._criteria.count, found)) or doubts

    def _verdict(self, runs: Runs) -> str:
        faults = [fault for summary in runs.values() for fault in self._faults(summary)]
        return FAIL if any(map(self._criteria.count, faults)) else INCONCLUSIVE if faults else PASS

    def _worst(self, runs: Runs) -> str:
        order = FAIL, INCONCLUSIVE, PASS
        return min(
            sorted(runs), key=lambda name: (order.index(self._verdict({name: runs[name]})), severity(runs[name]))
        )

    def _quickest_to_fail(self, value: float) -> str:
        """A slower scenario that turns out to govern is found when the answer is confirmed."""
        found = self._summaries[value]
        failing = [name for name in sorted(found) if "error" not in found[name] and self._faults(found[name])]
        if not failing:
            return self._worst(found)
        return min(failing, key=lambda name: (round(math.log2(found[name]["duration"])), severity(found[name])))

    def _distance(self, value: float) -> tuple[float, float]:
        """From being safe: the worst scenario's faults, and then its margin."""
        summary = self._summaries[value][self._worst(self._summaries[value])]
        return math.inf if "error" in summary else len(self._faults(summary)), -(summary.get("margin") or 0)

    def _best(self) -> float:
        return min(sorted(self._summaries), key=self._distance)

    def _reason(self, runs: Runs) -> str:
        name = self._worst(runs)
        if not (faults := self._faults(runs[name])):
            return ""
        fault = faults[0]
        if fault.check == _NO_RESULT:
            return f'"{name}" gives no result, which shows nothing either way ({fault.message})'
        if fault.check in EVIDENCE_CHECKS:
            return f'"{name}" is inconclusive: {fault.message}'
        place = "" if fault.chainage is None else f' at {km(fault.chainage)} of line "{fault.line}"'
        return f'"{name}" fails {fault.check}{place}: {fault.message}'

    def _conclusion(self, band: Band, search: Search) -> list[str]:
        knob = self._knob
        lowest, highest = knob.text(band.values[0]), knob.text(band.values[-1])
        subject = f"{knob.noun} of {knob.device}"
        least = "shortest" if knob.unit == "s" else "smallest"
        if len(knob.edges) > 1 or (band.below if knob.edges == (-1,) else band.above) is None:
            notes = [f"The {subject} is safe from {lowest} to {highest}."]
        elif knob.edges == (-1,):
            notes = [f"The {least} safe {subject} is {lowest}."]
        else:
            notes = [f"The highest safe {subject} is {highest}."]
        for edge, inside, outside in ((-1, lowest, band.below), (1, highest, band.above)):
            if outside is not None:
                notes.append(f"At {knob.text(outside)}, {self._reason(self._summaries[outside])}.")
            elif edge in knob.edges:
                notes.append(f"No limit was found: the search ends at {inside}, and nothing beyond that was run.")
        if others := [other for other in search.bands() if other.values[0] not in band.values]:
            listed = ", ".join(knob.text(other.values[0]) for other in others)
            notes.append(f"The response is not monotonic: the runs at {listed} pass too, with unsafe values between.")
        answer = band.values[0 if -1 in knob.edges else -1]
        left = {f.check for s in self._summaries[answer].values() for f in failed(findings_of(s))}
        if left:
            notes.append(f"At {knob.text(answer)} these checks, which did not count, fail: {', '.join(sorted(left))}.")
        return notes

    def _dataset(self, band: Band | None, nominal: Band | None, extras: dict[str, Any], notes: list[str]) -> xr.Dataset:
        knob, values = self._knob, sorted(self._summaries)
        tried = [self._summaries[value] for value in values]
        verdicts = names([self._verdict(runs) for runs in tried])
        columns = {
            "safe": verdicts == PASS,
            "verdict": verdicts,
            "scenarios_run": np.array([len(runs) for runs in tried]),
            "margin": np.array([np.array(list(map(_final_margin, runs.values()))).min() for runs in tried]),
            "worst_scenario": names([self._worst(runs) for runs in tried]),
            "reason": names([self._reason(runs) for runs in tried]),
        }
        answers = [] if band is None else self._edge_values(band)
        variables = {name: ("value", column) for name, column in columns.items()}
        dataset = described(
            variables | {name: ((), value) for name, value in extras.items()},
            title=self._title,
            quantity=self._quantity,
            device=knob.device,
            checks=", ".join(self._checks),
            scenarios="\n".join(self._trials),
            conclusion="\n".join(notes),
            estimates=self._notes("estimates", answers or [self._best()]),
            warnings=self._notes("warnings", answers),
        )
        found: dict[str, float | None] = {}
        for (name, neighbour), end in zip(_ANSWERS.items(), (0, -1), strict=True):
            beyond = None if band is None else (band.below, band.above)[end]
            unknown = beyond is not None and beyond in self._errors and self._verdict(self._summaries[beyond]) != FAIL
            found |= {name: None if band is None else band.values[end], neighbour: None if unknown else beyond}
            found[f"nominal_{name}"] = None if nominal is None else nominal.values[end]
        for name, value in found.items():
            words = f"{knob.noun}: {name.replace('_', ' ')}"
            dataset[name] = (), np.nan if value is None else value * knob.in_si, _labels(knob, words)
        return dataset.assign_coords(value=("value", np.array(values) * knob.in_si, _labels(knob, knob.noun)))

    def _notes(self, kind: str, values: list[float]) -> str:
        texts = [
            f"{name}: {text}" if kind == "warnings" else text
            for value in values
            for name, summary in sorted(self._summaries[value].items())
            for text in summary.get(kind, ())
        ]
        return "\n".join(dict.fromkeys(texts))


def _trials(case: Case, scenarios: Sequence[str] | None, screen: bool) -> list[Trial]:
    """With `screen`, the generated upsets, among which `scenarios` then chooses."""
    if screen:
        upsets = credible_upsets(case)
        return [upsets[name] for name in chosen_scenarios(case, scenarios, list(upsets))]
    return [Trial.of(case, tables_of(case), name) for name in chosen_scenarios(case, scenarios, case.scenarios)]


def _labels(knob: Knob, long_name: str) -> dict[str, str]:
    return {"units": knob.si_unit, "long_name": long_name}


def _final_margin(summary: Summary) -> float:
    """A long run is stopped once it has failed, and its margin is then not known."""
    cut_short = any(finding.check == "peak_passed" and not finding.passed for finding in findings_of(summary))
    return math.nan if cut_short or summary.get("margin") is None else summary["margin"]
