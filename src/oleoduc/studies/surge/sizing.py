"""The safe values of one quantity over many scenarios, and what governs them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.interpretation import argument, liquid_of
from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.schema.checks import LINE_CHECKS, STRENGTH_CHECKS
from oleoduc.case.schema.fields import suggestion, unknown_name
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, check, unchecked
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, say, say_as
from oleoduc.messages.notes import Notes
from oleoduc.results.texts import with_messages
from oleoduc.results.variables import names
from oleoduc.steady.dataset import nominal_steady
from oleoduc.studies.execution.runner import Runner, stopped_by
from oleoduc.studies.execution.runs import Trial, chosen_scenarios, error_text, tables_of
from oleoduc.studies.operation.results import asked_flow
from oleoduc.studies.surge.datasets import described, prose
from oleoduc.studies.surge.quantities import QUANTITIES, Dose, ReliefSize, SizedQuantity, StrokeTime, one_per_regime
from oleoduc.studies.surge.search import LOWER, Band, Search, Wanted, rounded, scan_of
from oleoduc.studies.surge.sizing_notes import headline, limits_found, nothing_safe, still_not_passing, unconfirmed
from oleoduc.studies.surge.sizing_runs import Runs, SizingRuns, is_coarse, is_cut_short
from oleoduc.studies.surge.standard_valve import standard_valve
from oleoduc.studies.surge.upsets import credible_upsets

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
        # The answer is tried on these as they are written, whether or not the search needs them.
        chosen = [trial.scenario for trial in trials] if scenarios else case.scenarios
        self._written = [Trial.of(case, tables_of(case), name) for name in case.scenarios if name in chosen]
        self._not_chosen = [name for name in case.scenarios if name not in chosen]
        if kind is Dose:  # it is a matter of the steady state, unless upsets are asked for
            trials = [Trial.of(case, tables_of(case), STEADY), *(trials if scenarios or screen else ())]
        elif flow is not None:
            raise CaseError(at("--flow", say("only a dose is sized for a flow; remove it")))
        self._sized = sized = kind(device, trials or [Trial.of(case, tables_of(case), STEADY)], whole.origin)
        self._on_arguments = Notes()
        if isinstance(sized, Dose) and flow is not None:
            sized.wanted = asked_flow(flow, whole, self._on_arguments)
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
        self._screened, self._quick = screen, quick

    def answer(self, runner: Runner, between: Sequence[Any] | None, on_run: Callable[[], object]) -> xr.Dataset:
        sized, limits, trials = self._sized, self._search_range(between), list(self._trials.values())
        scan = scan_of(limits[0], limits[1], sized.edges)
        self._runs = runs = SizingRuns(sized, self._trials, self._asked, self._quick, scan, runner, on_run)
        search = Search(self.scenarios, self._evaluate, sized.tolerance, sized.edges, runs.count_suspects)
        find = partial(search.find, limits[0], limits[1], limits[2:], self._scanned(search, scan))
        failing = None
        while failing is None:
            runs.is_nominal = True
            band = nominal = find()
            if nominal is not None and self._an_estimate_decides():
                runs.is_nominal = False
                band = find()
                if band is None and runs.narrow_the_estimates():
                    band = find()
            failing = [] if band is None else self._tried_on_the_case(band)

        if band is None:
            answer, *details = self._nothing_safe(search, limits, nominal)
        else:
            answer = unconfirmed(headline(sized, band)) if self._quick else headline(sized, band)
            details = limits_found(sized, band, search, runs)
        notes = [answer, *failing]
        if nominal is not None and (band is None or self._edge_values(band) != self._edge_values(nominal)):
            first, *last = map(sized.shown, self._edge_values(nominal))
            values = say_as("range", "{low} to {high}", low=first, high=last[0]) if last else first
            notes.append(say("With every estimate at its nominal value, the answer would be {answer}.", answer=values))
        notes += [*details, *self._left_out(), *self._on_arguments.warnings, *self._on_arguments.estimates]
        extras: dict[str, Any] = {"confirmed": not self._quick}
        extras["passed"] = band is not None and not (failing or self._quick or runs.has_narrowed_the_estimates)
        if isinstance(sized, ReliefSize) and band is not None and nominal is not None:
            at_answer = runs.by_value[band.values[0]]
            found, (orifice, *more) = standard_valve(
                sized, trials, kv=nominal.values[0], at_answer=at_answer, run=runs.run_all, fault=runs.reason
            )
            extras |= found | {"orifice_safe": found["orifice_safe"] and not self._quick}
            notes += [unconfirmed(orifice) if self._quick else orifice, *more]
        return self._dataset(band, nominal, extras, notes)

    def _evaluate(self, wanted: Wanted, confirm: bool) -> list[set[str]]:
        runs, ignored = self._runs, {"estimates"} if self._runs.is_nominal else set()
        runs.run_missing(wanted, confirm)
        return [{each.check for each in runs.faults(name, runs.by_value[v][name])} - ignored for v, name in wanted]

    def _scanned(self, search: Search, scan: list[float]) -> str:
        """Make the first runs, which show the scenario to search with."""
        runs, weakest = self._runs, scan[0 if self._sized.edges == (LOWER,) else -1]
        search.run([weakest], self.scenarios)
        self._require_checks_made(runs.by_value[weakest])
        search.run(scan, [first := runs.quickest_to_fail(weakest)])
        faults = [{fault.check for fault in runs.faults(first, runs.by_value[value][first])} for value in scan]
        if all(faults) and {"estimates"} in faults:  # before any more runs are made
            runs.narrow_the_estimates()
        return first

    def _tried_on_the_case(self, band: Band) -> list[Message] | None:
        """Why the case would not pass with the answer, if it would not. None if that shows it to be no answer."""
        for value in dict.fromkeys(self._edge_values(band)):
            written = self._runs.as_run_would([self._sized.fitted(trial, value) for trial in self._written])
            if self._runs.is_refuted(value, written):
                return None
            if notes := still_not_passing(self._sized, value, self._runs.by_value[value] | written, self._runs):
                return notes
        return []

    def _left_out(self) -> list[Message]:
        notes = {
            say(
                "The estimates leave some check in doubt at every value, so they were tried only against the pressure "
                "limits and the device's own checks. Run the case with this answer to learn which inputs to give."
            ): self._runs.has_narrowed_the_estimates,
            say("Only the steady state was checked. A greater flow makes greater surges: screen it."): (
                self.scenarios == [STEADY] and not self._written
            ),
            say("These scenarios were not run: {names}.", names=joined(self._not_chosen)): self._not_chosen,
            say("The restarts that follow each shutdown were left out; screen the case with this answer."): (
                self._screened
            ),
        }
        return [note for note, applies in notes.items() if applies]

    def _an_estimate_decides(self) -> bool:
        runs = (entry for found in self._runs.by_value.values() for entry in found.items())
        return any(fault.check == "estimates" for name, summary in runs for fault in self._runs.faults(name, summary))

    def _edge_values(self, band: Band) -> list[float]:
        return [band.values[0 if edge == LOWER else -1] for edge in self._sized.edges]

    def _nothing_safe(self, search: Search, limits: list[float], nominal: Band | None) -> list[Message]:
        sized, runs = self._sized, self._runs
        for value, error in sorted(runs.errors.items()) if nominal is None else ():
            if runs.verdict(runs.by_value[value]) != FAIL:  # so it might have been safe
                message = say(
                    "{error} (At a {quantity} of {value}.)",
                    error=error_text(error),
                    quantity=sized.noun,
                    value=sized.shown(value),
                )
                raise type(stopped_by(error))(message)
        search.run([runs.best() if nominal is None else self._edge_values(nominal)[0]], self.scenarios)
        best = min((v for v in search.tried if len(search.tried[v]) == len(self.scenarios)), key=runs.distance)
        return nothing_safe(sized, rounded(limits[0]), rounded(limits[1]), best, runs)

    def _search_range(self, between: Sequence[Any] | None) -> list[float]:
        trials = list(self._trials.values())
        for trial in one_per_regime(trials) if not self._asked or set(STRENGTH_CHECKS) & set(self._asked) else ():
            if any(each.check == "steady_pressure" for each in unchecked(check(nominal_steady(trial.case())))):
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

    def _require_checks_made(self, runs: Runs) -> None:
        findings = [finding for summary in runs.values() for finding in findings_of(summary)]
        for name in self._asked if findings else ():
            if all(finding.passed is None for finding in findings if finding.check == name):
                cause = say("this case gives nothing to check it on; remove it")
                raise CaseError(at(self._origin, f"--check {name}", cause))

    def _counted(self) -> list[str]:
        """The checks that were made in some run, and counted in it."""
        runs = [entry for found in self._runs.by_value.values() for entry in found.items()]
        made = {
            each.check for name, summary in runs for each in self._runs.judged(name, summary) if each.passed is not None
        }
        return [name for name in LINE_CHECKS if name in made] + ["flow"] * isinstance(self._sized, Dose)

    def _dataset(
        self, band: Band | None, nominal: Band | None, extras: dict[str, Any], notes: list[Message]
    ) -> xr.Dataset:
        sized, made, values = self._sized, self._runs, sorted(self._runs.by_value)
        tried = [made.by_value[value] for value in values]
        unsure = [self._quick or any(map(is_coarse, runs.values())) for runs in tried]
        outcomes = zip(map(made.verdict, tried), unsure, strict=True)
        verdicts = names([INCONCLUSIVE if each == PASS and is_unsure else each for each, is_unsure in outcomes])
        columns = {
            "safe": verdicts == PASS,
            "verdict": verdicts,
            "scenarios_run": np.array([len(runs) for runs in tried]),
            "margin": np.array([np.array(list(map(_final_margin, runs.values()))).min() for runs in tried]),
            "worst_scenario": names([made.worst(runs) for runs in tried]),
            "reason": prose([made.reason(runs) for runs in tried]),
        }
        answers = [] if band is None else self._edge_values(band)
        variables = {name: ("value", column) for name, column in columns.items()}
        dataset = described(
            variables | {name: ((), value) for name, value in extras.items()},
            title=self._title,
            quantity=self._quantity,
            device=sized.device,
            checks=", ".join(self._counted()),
            scenarios="\n".join(self._trials),
            conclusion=joined(notes, "\n"),
            estimates=self._notes("estimates", answers or [made.best()]),
            warnings=self._notes("warnings", answers),
        )
        found: dict[str, float | None] = {}
        for (name, neighbour), end in zip(_ANSWERS.items(), (0, -1), strict=True):
            beyond = None if band is None else (band.below, band.above)[end]
            unknown = beyond is not None and beyond in made.errors and made.verdict(made.by_value[beyond]) != FAIL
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
            for name, summary in sorted(self._runs.by_value[value].items())
            for text in summary.get(kind, ())
        ]
        return joined(dict.fromkeys(texts), "\n")


def _trials(case: Case, scenarios: Sequence[str] | None, screen: bool) -> list[Trial]:
    """With `screen`, the generated upsets too, among which `scenarios` then chooses."""
    if screen:
        upsets = credible_upsets(case)
        return [upsets[name] for name in chosen_scenarios(case, scenarios, list(upsets))]
    return [Trial.of(case, tables_of(case), name) for name in chosen_scenarios(case, scenarios, case.scenarios)]


def _labels(sized: SizedQuantity, long_name: str) -> dict[str, str]:
    return {"units": sized.si_unit, "long_name": long_name}


def _final_margin(summary: Summary) -> float:
    """A long run is stopped once it has failed, and its margin is then not known."""
    return math.nan if is_cut_short(summary) or summary.get("margin") is None else summary["margin"]
