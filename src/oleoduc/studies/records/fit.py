"""Keys of a case fitted to a scenario's record."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Case
from oleoduc.messages import Message, all_of, say
from oleoduc.physics.constants import Floats
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.studies.execution.runner import Runner
from oleoduc.studies.operation.results import Remarks, over, study_dataset
from oleoduc.studies.records.comparison import comparison, explains
from oleoduc.studies.records.intervals import Uncertainty, uncertainty
from oleoduc.studies.records.search import Optimum, Search
from oleoduc.studies.records.trials import Range, Trials

# Inflations of a variance: a correlation of 0.995 hides a key whatever the noise, and one of 0.95 may.
_HIDDEN, _ENTANGLED = 100, 10
_LOOSE = 0.1  # an RMS error, as a share of the record's RMS movement
_WIDE, _ON_BOUND, _ELSEWHERE = 0.25, 0.002, 0.02  # shares of a range


def fitted_to_record(
    case: Case,
    scenario: str,
    vary: Mapping[str, Sequence[Any]],
    runner: Runner,
    progress: Callable[[float], object] | None,
) -> xr.Dataset:
    made = count(1)

    def on_run() -> None:
        if progress is not None:
            progress(min(next(made) / search.usual_runs, 0.99))

    trials = Trials(case, scenario, vary, runner, on_run)
    search = Search(trials)
    runner.expect(search.usual_runs)
    best = search.optimum()
    ranges, alignment, remarks = trials.ranges, trials.alignment, Remarks()
    result, finer = trials.on_two_grids(best.point[: len(ranges)])
    traces, known = alignment.traces(result), uncertainty(best.residuals, best.slopes)
    # At half the step, the grid's error is halved at least: so it is at most twice the move.
    change = search.residuals(alignment.traces(finer), best.point) - search.residuals(traces, best.point)
    low, high, determined = _intervals(ranges, best, known, 2 * abs(known.response @ change), remarks)

    offset = search.offset(best.point)
    compared = comparison(alignment, traces, offset, remarks)
    # If the clock is out by more than its limit, the keys have made up for the rest.
    determined &= explains(alignment, compared["rms_error"].values) and not alignment.is_at_limit(offset)
    if open_keys := [each.key for each, settled in zip(ranges, determined, strict=True) if not settled]:
        remarks.failures.append(say("The record does not determine {keys}.", keys=all_of(open_keys)))
    if (left := (compared["rms_error"].values / alignment.scales).max()) > _LOOSE:
        remarks.warnings.append(
            say(
                "The RMS error that remains is {share:.0%} of the record's own movement. If that is more than noise, "
                "the values make up for errors of the model, and the true ones may lie outside the intervals.",
                share=left,
            )
        )
    if trials.failures:
        remarks.warnings.append(
            say(
                "Of {runs} runs, {failed} gave no result, so part of the ranges was not searched. The first: {cause}",
                runs=trials.count,
                failed=len(trials.failures),
                cause=trials.failures[0],
            )
        )
    remarks.warnings += [*trials.left_out, *trials.selection.warnings, *notes_of(result, "warnings")]
    remarks.estimates += notes_of(result, "estimates")

    def values(shares: Floats, long_name: str) -> tuple[list[float], str, str]:
        unit = ranges[0].unit if len({each.unit for each in ranges}) == 1 else "key_units"
        return [each.value(share) for each, share in zip(ranges, shares, strict=False)], unit, long_name

    keys, size = names([each.key for each in ranges]), len(ranges)
    variables = over(  # not a message
        "key",
        key=(keys, "1", "key of the case"),
        key_units=(names([each.unit for each in ranges]), "1", "units of its values"),
        fitted_value=values(best.point, "value that fits the record best"),
        fitted_low=values(low, "lower end of its 95 % interval"),
        fitted_high=values(high, "upper end of its 95 % interval"),
        range_low=values(np.zeros(size), "lowest value searched"),
        range_high=values(np.ones(size), "highest value searched"),
        determined=(determined, "1", "whether the record determines it"),
    )
    variables |= over("other_key", other_key=(keys, "1", "key of the case"))
    variables |= over("key", "other_key", correlation=(known.correlation[:size, :size], "1", "correlation of errors"))
    if progress is not None:
        progress(1.0)
    return study_dataset("fit", trials.selection, variables | compared, remarks, scenario=scenario, runs=trials.count)


def _intervals(
    ranges: list[Range], best: Optimum, known: Uncertainty, of_grid: Floats, remarks: Remarks
) -> tuple[Floats, Floats, np.ndarray]:
    """Their ends as shares of the ranges, and which keys are determined. `remarks` gets the reason of each other."""
    point, width = best.point, known.half_width + of_grid
    low, high = np.maximum(point - width, 0), np.minimum(point + width, 1)
    squares = sum(float(each @ each) for each in best.residuals)
    elsewhere = np.zeros(len(point), bool)
    for rival in (rival for rival, own in best.rivals if own <= squares + known.allowance):
        elsewhere |= abs(rival - point) > np.maximum(2 * width, _ELSEWHERE)
        low, high = np.minimum(low, rival), np.maximum(high, rival)
    tangled = (known.inflation > _HIDDEN) | ((known.inflation > _ENTANGLED) & (high - low > _WIDE))

    determined = np.ones(len(ranges), bool)
    for index, each in enumerate(ranges):
        doubts, on_bound = [], not _ON_BOUND < point[index] < 1 - _ON_BOUND
        if tangled[index]:
            doubts.append(_not_told_apart(ranges, known, index))
            if known.inflation[index] > _HIDDEN:  # its slopes then differ by little more than the solver's error
                low[index], high[index] = 0, 1
        elif width[index] > 0.5 and not on_bound:
            doubts.append(
                say(
                    "The record says almost nothing of {key}: over its range, its effect is small beside the errors "
                    "that remain.",
                    key=each.key,
                )
            )
        elif elsewhere[index]:
            doubts.append(
                say("Another value of {key} fits the record about as well, and the interval spans both.", key=each.key)
            )
        if on_bound:
            doubts.append(
                say(
                    "The fit of {key} ends on a bound of its range, so the best value may lie beyond it; widen the "
                    "range, or look for another error in the case.",
                    key=each.key,
                )
            )
        determined[index] = not doubts
        remarks.warnings += doubts
    return low, high, determined


def _not_told_apart(ranges: list[Range], known: Uncertainty, index: int) -> Message:
    likeness = abs(known.correlation[index])
    group = np.flatnonzero(likeness >= 0.9 * np.delete(likeness, index).max()).tolist()
    keys = all_of([ranges[other].key for other in group if other < len(ranges)])
    if len(ranges) in group:
        return say(
            "The record cannot tell {keys} apart from an offset of its clock; if the clock is right, set clock_error "
            'to "0 s".',
            keys=keys,
        )
    return say(
        "The record cannot tell {keys} apart: a change in one makes up for a change in another. Fix one from other "
        "data, and fit again.",
        keys=keys,
    )
