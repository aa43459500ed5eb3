"""The safe values of one quantity over many scenarios, and what governs them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.interpretation import argument, liquid_of
from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.schema.checks import EVIDENCE_CHECKS, LINE_CHECKS, STRENGTH_CHECKS
from oleoduc.case.schema.fields import suggestion, unknown_name
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, failed, overall
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, say, say_as, verbatim
from oleoduc.messages.notes import Notes
from oleoduc.network.devices import post_of_line
from oleoduc.results.texts import with_messages
from oleoduc.results.variables import names
from oleoduc.steady.dataset import solve_steady
from oleoduc.studies.execution.runner import Runner, stopped_by
from oleoduc.studies.execution.runs import Criteria, Run, Trial, chosen_scenarios, error_text, tables_of
from oleoduc.studies.operation.results import asked_flow
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.datasets import described, prose
from oleoduc.studies.surge.quantities import QUANTITIES, Dose, ReliefSize, SizedQuantity, StrokeTime, one_per_regime
from oleoduc.studies.surge.screening import severity
from oleoduc.studies.surge.search import LOWER, UPPER, Band, Search, rounded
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
        flow: str | None = None,
    ) -> None:
        whole = Selection(case)
        if quantity not in QUANTITIES:
            cause = say('"{name}" cannot be sized; {remedy}', name=quantity, remedy=suggestion(quantity, QUANTITIES))
            raise CaseError(at(whole.origin, cause))
        self._asked = [checks] if isinstance(checks, str) else list(checks or ())
        for name in self._asked:
            if name not in LINE_CHECKS:
                raise CaseError(at("--check", unknown_name(name, LINE_CHECKS, "check")))
        kind = StrokeTime if screen and quantity == "closing_time" else QUANTITIES[quantity]
        self._quantity, self._title, self._origin = quantity, case.title, whole.origin
        trials = _trials(case, scenarios, screen)
        if kind is Dose:  # it is a matter of the steady state, unless upsets are asked for
            trials = [Trial.of(case, tables_of(case), STEADY), *(trials if scenarios or screen else ())]
        elif flow is not None:
            raise CaseError(at("--flow", say("only a dose is sized for a flow; remove it")))
        self._sized = sized = kind(device, trials or [Trial.of(case, tables_of(case), STEADY)], whole.origin)
        self._on_arguments = Notes()
        if isinstance(sized, Dose) and flow is not None:
            sized.wanted = asked_flow(flow, whole, self._on_arguments)
        stations = (station for trial in trials for station in trial.tables.get("stations", {}).values())
        casing = ["casing_pressure"] * any("casing_maop" in station for station in stations)
        self._checks = tuple(
            dict.fromkeys((*STRENGTH_CHECKS, *(self._asked or ("sustained_pressure", *casing, *sized.checks))))
        )
        if [trial.scenario for trial in trials] == [STEADY]:
            self._checks = tuple(name for name in self._checks if name not in ("surge_pressure", "sustained_pressure"))
        self._checks += ("flow",) * (kind is Dose and "flow" not in self._checks)
        own = () if checks else tuple(check for check in sized.checks if check != "vapour")
        # These two always count: a run whose cavities outgrow the model, or whose switch is tripped from the start,
        # cannot show a value to be safe.
        self._criteria = Criteria(
            checks=(*self._checks, "cavity_model", "switch_setting"), own=own, device=sized.device
        )
        self._rigour = Rigour(quick=quick, every_grid=False, until_refuted=True)
        self._trials = {trial.scenario: trial for trial in trials if sized.concerns(trial)}
        self.scenarios = list(self._trials)
        if not self._trials:
            cause = say(
                "no scenario that was chosen depends on the {quantity} of {device}; write one that does, or add "
                "--screen",
                quantity=sized.noun,
                device=sized.device,
            )
            raise CaseError(at(whole.origin, cause))
        self._screened = screen
        self._summaries: dict[float, Runs] = {}
        self._unaffected: Runs = {}
        self._errors: dict[float, BaseException] = {}

    def answer(self, runner: Runner, between: Sequence[Any] | None, on_run: Callable[[], object]) -> xr.Dataset:
        self._runner, self._on_run = runner, on_run
        sized, limits = self._sized, self._search_range(between)
        search, nominal = self._search(limits, ignored={"estimates"})
        band = nominal
        if nominal is not None and self._an_estimate_decides():
            if isinstance(sized, ReliefSize):
                trials = with_first_orifice(sized, list(self._trials.values()), nominal.values[0])
                runner.start_early(self._runs(trial for trial in trials if trial.scenario not in self._unaffected))
            search, band = self._search(limits, ignored=set())

        notes = self._nothing_safe(search, limits, nominal) if band is None else self._conclusion(band, search)
        if nominal is not None and (band is None or self._edge_values(band) != self._edge_values(nominal)):
            first, *last = map(sized.shown, self._edge_values(nominal))
            answer = say_as("range", "{low} to {high}", low=first, high=last[0]) if last else first
            notes.insert(
                1, say("With every estimate at its nominal value, the answer would be {answer}.", answer=answer)
            )
        if self._rigour.quick:
            notes.append(say("The grid and the estimates were not confirmed, as --quick was given."))
        if self.scenarios == [STEADY]:
            notes.append(say("Only the steady state was checked. A greater flow makes greater surges: screen it."))
        if self._screened:
            notes.append(say("The restarts that follow each shutdown were left out; screen the case with this answer."))
        notes += [*self._on_arguments.warnings, *self._on_arguments.estimates]
        extras: dict[str, Any] = {}
        if isinstance(sized, ReliefSize) and band is not None and nominal is not None:
            extras, more = standard_valve(
                sized,
                list(self._trials.values()),
                kv=nominal.values[0],
                at_answer=self._summaries[band.values[0]],
                run=self._run_all,
                fault=self._reason,
            )
            notes += more
        return self._dataset(band, nominal, extras, notes)

    def _search(self, limits: list[float], ignored: set[str]) -> tuple[Search, Band | None]:
        """Runs are kept, so a second search makes only those that the first did not."""
        sized, (low, high, *hints) = self._sized, limits

        def evaluate(wanted: list[tuple[float, str]]) -> list[set[str]]:
            self._run_missing(wanted)
            faults = (self._faults(self._summaries[value][name]) for value, name in wanted)
            return [{fault.check for fault in found} - ignored for found in faults]

        search = Search(self.scenarios, evaluate, tolerance=sized.tolerance, edges=sized.edges)
        weakest = rounded(low if sized.edges == (LOWER,) else high)
        search.run([weakest], self.scenarios)
        self._require_checks_made(self._summaries[weakest])
        return search, search.find(low, high, hints, first=self._quickest_to_fail(weakest))

    def _run_missing(self, wanted: list[tuple[float, str]]) -> None:
        for value, name in wanted:
            if name in self._unaffected:
                self._summaries.setdefault(value, {})[name] = self._unaffected[name]
        needed = [(value, name) for value, name in wanted if name not in self._summaries.get(value, ())]
        for number, summary, error in self._each([self._sized.applied(self._trials[n], v) for v, n in needed]):
            value, name = needed[number]
            self._summaries.setdefault(value, {})[name] = summary
            if error is not None:
                self._errors[value] = error
            # An inconclusive run is not reused, as the device may have played a part in one of its confirming runs.
            elif self._sized.played_no_part(summary) and self._verdict_of(summary) != INCONCLUSIVE:
                self._unaffected[name] = summary

    def _run_all(self, trials: list[Trial]) -> Runs:
        needed = [trial for trial in trials if trial.scenario not in self._unaffected]
        return self._unaffected | {needed[number].scenario: summary for number, summary, _ in self._each(needed)}

    def _each(self, trials: list[Trial]) -> Iterator[tuple[int, Summary, BaseException | None]]:
        """A CaseError or a SolverError counts against the value that was run. Any other error ends the study."""
        for done in self._runner.each(self._runs(trials)):
            if done.error is not None and not isinstance(done.error, CaseError | SolverError):
                raise stopped_by(done.error)
            self._on_run()
            own = [] if done.error else self._sized.findings(trials[done.number])
            checks = [*done.summary["checks"], *(each.as_dict() | {"message": each.message} for each in own)]
            yield done.number, done.summary | {"checks": checks}, done.error

    def _runs(self, trials: Iterable[Trial]) -> Iterator[Run]:
        return (Run.of(trial, self._rigour, self._criteria) for trial in trials)

    def _an_estimate_decides(self) -> bool:
        summaries = (summary for runs in self._summaries.values() for summary in runs.values())
        return any(fault.check == "estimates" for summary in summaries for fault in self._faults(summary))

    def _edge_values(self, band: Band) -> list[float]:
        return [band.values[0 if edge == LOWER else -1] for edge in self._sized.edges]

    def _nothing_safe(self, search: Search, limits: list[float], nominal: Band | None) -> list[Message]:
        sized = self._sized
        for value, error in sorted(self._errors.items()) if nominal is None else ():
            if self._verdict(self._summaries[value]) != FAIL:  # so it might have been safe
                message = say(
                    "{error} (At a {quantity} of {value}.)",
                    error=error_text(error),
                    quantity=sized.noun,
                    value=sized.shown(value),
                )
                raise type(stopped_by(error))(message)
        search.run([self._best() if nominal is None else self._edge_values(nominal)[0]], self.scenarios)
        best = min((v for v in search.tried if len(search.tried[v]) == len(self.scenarios)), key=self._distance)
        low, high = (sized.shown(rounded(end)) for end in limits[:2])
        searched = {"quantity": sized.noun, "device": sized.device, "low": low, "high": high}
        if all(self._verdict(runs) == FAIL for runs in self._summaries.values()):
            outcome = say("No {quantity} of {device} from {low} to {high} is safe.", **searched)
        else:
            outcome = say("No {quantity} of {device} from {low} to {high} could be shown to be safe.", **searched)
        reason = self._reason(self._summaries[best])
        return [
            outcome,
            say("At {value}, which has the most margin, {reason}.", value=sized.shown(best), reason=reason),
        ]

    def _search_range(self, between: Sequence[Any] | None) -> list[float]:
        trials = list(self._trials.values())
        for trial in one_per_regime(trials) if not self._asked or set(STRENGTH_CHECKS) & set(self._asked) else ():
            if np.isnan(solve_steady(trial.case())["maop"].values).any():
                cause = say("the MAOP is not known everywhere, so nothing can be called safe; give grade, smys or maop")
                raise CaseError(at(self._origin, cause))
        if between is None:
            limits = self._sized.search_range(trials)
            if not 0 < limits[0] < limits[1] < math.inf:
                cause = say("suggests no range of {quantity} to search; give --between", quantity=self._sized.noun)
                raise CaseError(at(self._origin, cause))
            return limits
        liquids = {liquid_of(trial.installation) for trial in one_per_regime(trials)}
        liquid = liquids.pop() if len(liquids) == 1 else None
        ends = sorted(argument(self._sized.read, end, "--between", liquid, self._on_arguments) for end in between)
        low, high = ends if len(ends) == 2 else (0, 0)
        if not 0 < rounded(low) < rounded(high):
            raise CaseError(at("--between", say("needs two different values above 0; correct them")))
        return [low, high]

    def _require_checks_made(self, runs: dict[str, Summary]) -> None:
        findings = [finding for summary in runs.values() for finding in findings_of(summary)]
        for name in self._asked if findings else ():
            if all(finding.passed is None for finding in findings if finding.check == name):
                cause = say("this case gives nothing to check it on; remove it")
                raise CaseError(at(self._origin, f"--check {name}", cause))

    def _faults(self, summary: Summary) -> list[Finding]:
        """What keeps a run from being safe: the failed checks that count, or else what makes it inconclusive."""
        if "error" in summary:
            return [Checked(_NO_RESULT, "1").found(False, on_one_line(summary["error"]))]
        found = [finding for finding in findings_of(summary) if finding.passed is False]
        doubts = [finding for finding in found if finding.check in EVIDENCE_CHECKS]
        # A doubt that names a device is that of a casing with no rating.
        doubts = [doubt for doubt in doubts if doubt.device is None or "casing_pressure" in self._asked]
        return list(filter(self._criteria.count, found)) or doubts

    def _verdict_of(self, summary: Summary) -> str:
        faults = self._faults(summary)
        return FAIL if any(map(self._criteria.count, faults)) else INCONCLUSIVE if faults else PASS

    def _verdict(self, runs: Runs) -> str:
        return overall(map(self._verdict_of, runs.values()))

    def _worst(self, runs: Runs) -> str:
        verdict = self._verdict(runs)
        alike = [name for name in sorted(runs) if self._verdict_of(runs[name]) == verdict]
        return min(alike, key=lambda name: severity(runs[name]))

    def _quickest_to_fail(self, value: float) -> str:
        """The scenario to search with. If a longer one governs instead, confirming the answer will find it."""
        found = self._summaries[value]
        failing = [name for name in sorted(found) if "error" not in found[name] and self._faults(found[name])]
        if not failing:
            return self._worst(found)
        return min(failing, key=lambda name: (round(math.log2(found[name].get("duration", 1))), severity(found[name])))

    def _distance(self, value: float) -> tuple[float, float]:
        """How far a value is from being safe: by its worst scenario's number of faults, and then by its margin."""
        summary = self._summaries[value][self._worst(self._summaries[value])]
        return math.inf if "error" in summary else len(self._faults(summary)), -(summary.get("margin") or 0)

    def _best(self) -> float:
        return min(sorted(self._summaries), key=self._distance)

    def _reason(self, runs: Runs) -> Message:
        """Why these runs are not safe. Empty if they are."""
        name = self._worst(runs)
        if not (faults := self._faults(runs[name])):
            return verbatim("")
        fault = faults[0]
        if fault.check == _NO_RESULT:
            return say(
                '"{scenario}" gives no result, which shows nothing either way ({error})',
                scenario=name,
                error=fault.message,
            )
        about = {"scenario": name, "finding": fault.message}
        if fault.check in EVIDENCE_CHECKS:
            return say('"{scenario}" is inconclusive: {finding}', **about)
        if fault.chainage is None:
            return say('"{scenario}" fails {check}: {finding}', check=fault.check, **about)
        place = post_of_line(str(fault.line), fault.chainage)
        return say('"{scenario}" fails {check} at {place}: {finding}', check=fault.check, place=place, **about)

    def _headline(self, band: Band) -> Message:
        sized = self._sized
        low, high = sized.shown(band.values[0]), sized.shown(band.values[-1])
        about = {"quantity": sized.noun, "device": sized.device}
        if len(sized.edges) > 1 or (band.below if sized.edges == (LOWER,) else band.above) is None:
            return say("The {quantity} of {device} is safe from {low} to {high}.", low=low, high=high, **about)
        if sized.edges == (UPPER,):
            return say("The highest safe {quantity} of {device} is {value}.", value=high, **about)
        if sized.unit == "s":
            return say("The shortest safe {quantity} of {device} is {value}.", value=low, **about)
        return say("The smallest safe {quantity} of {device} is {value}.", value=low, **about)

    def _conclusion(self, band: Band, search: Search) -> list[Message]:
        sized, notes = self._sized, [self._headline(band)]
        for edge, inside, outside in ((LOWER, band.values[0], band.below), (UPPER, band.values[-1], band.above)):
            if outside is not None:
                reason = self._reason(self._summaries[outside])
                notes.append(say("At {value}, {reason}.", value=sized.shown(outside), reason=reason))
            elif edge in sized.edges:
                notes.append(
                    say(
                        "No limit was found: the search ends at {value}, and nothing beyond that was run.",
                        value=sized.shown(inside),
                    )
                )
        if others := [other for other in search.bands() if other.values[0] not in band.values]:
            notes.append(
                say(
                    "The response is not monotonic: the runs at {values} pass too, with unsafe values between.",
                    values=joined(sized.shown(other.values[0]) for other in others),
                )
            )
        answer = band.values[0 if LOWER in sized.edges else -1]
        summaries = self._summaries[answer].values()
        if uncounted := {finding.check for summary in summaries for finding in failed(findings_of(summary))}:
            notes.append(
                say(
                    "At {value} these checks, which did not count, fail: {checks}.",
                    value=sized.shown(answer),
                    checks=joined(sorted(uncounted)),
                )
            )
        return notes

    def _dataset(
        self, band: Band | None, nominal: Band | None, extras: dict[str, Any], notes: list[Message]
    ) -> xr.Dataset:
        sized, values = self._sized, sorted(self._summaries)
        tried = [self._summaries[value] for value in values]
        verdicts = names([self._verdict(runs) for runs in tried])
        columns = {
            "safe": verdicts == PASS,
            "verdict": verdicts,
            "scenarios_run": np.array([len(runs) for runs in tried]),
            "margin": np.array([np.array(list(map(_final_margin, runs.values()))).min() for runs in tried]),
            "worst_scenario": names([self._worst(runs) for runs in tried]),
            "reason": prose([self._reason(runs) for runs in tried]),
        }
        answers = [] if band is None else self._edge_values(band)
        variables = {name: ("value", column) for name, column in columns.items()}
        dataset = described(
            variables | {name: ((), value) for name, value in extras.items()},
            title=self._title,
            quantity=self._quantity,
            device=sized.device,
            checks=", ".join(self._checks),
            scenarios="\n".join(self._trials),
            conclusion=joined(notes, "\n"),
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
            words = f"{sized.noun}: {name.replace('_', ' ')}"
            dataset[name] = (), np.nan if value is None else value * sized.in_si, _labels(sized, words)
        dataset.attrs = with_messages(dataset.attrs, [sized.noun])  # tables and figures show the long name of `value`
        return dataset.assign_coords(value=("value", np.array(values) * sized.in_si, _labels(sized, str(sized.noun))))

    def _notes(self, kind: str, values: list[float]) -> Message:
        texts = [
            at(name, text) if kind == "warnings" else text
            for value in values
            for name, summary in sorted(self._summaries[value].items())
            for text in summary.get(kind, ())
        ]
        return joined(dict.fromkeys(texts), "\n")


def _trials(case: Case, scenarios: Sequence[str] | None, screen: bool) -> list[Trial]:
    """With `screen`, the generated upsets, among which `scenarios` then chooses."""
    if screen:
        upsets = credible_upsets(case)
        return [upsets[name] for name in chosen_scenarios(case, scenarios, list(upsets))]
    return [Trial.of(case, tables_of(case), name) for name in chosen_scenarios(case, scenarios, case.scenarios)]


def _labels(sized: SizedQuantity, long_name: str) -> dict[str, str]:
    return {"units": sized.si_unit, "long_name": long_name}


def _final_margin(summary: Summary) -> float:
    """A long run is stopped once it has failed, and its margin is then not known."""
    cut_short = any(finding.check == "peak_passed" and not finding.passed for finding in findings_of(summary))
    return math.nan if cut_short or summary.get("margin") is None else summary["margin"]
