"""Fatigue of sound pipe, from logged pressures and from scenarios that recur."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.named_logs import read_logs
from oleoduc.case.schema.fatigue import Fatigue
from oleoduc.case.schema.fields import unknown_name
from oleoduc.errors import CaseError
from oleoduc.messages import Message, amount, at, counted, joined, say, some
from oleoduc.network.devices import post_of_line
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.fatigue import YEAR, Spectrum, paired
from oleoduc.results.variables import names
from oleoduc.steady.device_variables import probe_state
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.studies.fatigue.between_gauges import Span, spans
from oleoduc.studies.fatigue.logged_cycles import Gauge, by_log, counted_log
from oleoduc.studies.fatigue.steel import Steel, in_batches
from oleoduc.studies.fatigue.surge_cycles import UNCONFIRMED, Recurring, Surge
from oleoduc.studies.operation.results import Remarks, over, study_dataset

_MOST_BATCHES = 4 * 365.25  # a year


def estimate_fatigue(case: Case, regime: str | None = None, effort: float = 1) -> xr.Dataset:
    """See `oleoduc.estimate_fatigue`."""
    selection = Selection(case, regime)
    installation, settings = selection.installation, selection.installation.fatigue
    rates = {name: scenario.per_year for name, scenario in installation.scenarios.items() if scenario.per_year}
    if settings is None:
        raise CaseError(at(selection.origin, say('has no [fatigue] table; add one, with a curve such as "D"')))
    if not settings.logs and not rates:
        cause = say("has no cycles to count; add logs, or give a scenario a per_year")
        raise CaseError(at(selection.origin, "fatigue", cause))
    network, state = starting_state(selection)
    steel = Steel(network, installation, settings)
    remarks = Remarks()
    remarks.add(network.notes)
    gauges = _gauges(selection, settings, network, state, steel, remarks)
    runs = {name: Recurring(case, name, network, steel, effort) for name in rates}
    covering = list(spans(network, state, steel, list(gauges)))
    surges = {name: run.unconfirmed() or run.confirmed() for name, run in runs.items()}
    tally = _tally(steel, covering, gauges, [(rates[name], surge) for name, surge in surges.items()])
    known, cautious = _worst_known(steel, tally)
    # Confirming runs take long, so they are made only where they could change the outcome.
    required = (settings.required_life or 0) / YEAR
    if runs and known.max() * required <= 1 < cautious.max() * required:
        surges = {name: run.confirmed() for name, run in runs.items()}
        tally = _tally(steel, covering, gauges, [(rates[name], surge) for name, surge in surges.items()])
    elif runs:
        remarks.estimates.append(
            say(
                "Each scenario is run once, so the cautious life takes its ranges to be {factor} times as large. They "
                "are confirmed by further runs only where that decides whether required_life is met.",
                factor=UNCONFIRMED,
            )
        )

    doubts = by_log({name: gauge.doubts for name, gauge in gauges.items()})
    for name, surge in surges.items():
        remarks.estimates += surge.notes.estimates
        own = (warning for warning in surge.notes.warnings if warning not in network.notes.warnings)
        remarks.warnings += [say("Scenario {name}: {remark}", name=name, remark=warning) for warning in own]
        doubts += surge.notes.doubts
    doubts += _unseen(steel, covering, tally)
    if settings.required_life is None:  # otherwise the cautious life says whether it matters
        doubts += by_log({name: gauge.hidden for name, gauge in gauges.items() if gauge.may_hide_most})
    remarks.warnings += doubts
    remarks.warnings += _allowances(covering, surges, network)
    remarks.failures += _failures(steel, tally, required, len(doubts))
    variables = _along_line(steel, tally) | _of_sources(network, steel, tally, gauges, rates)
    stated = {"required_life_in_years": required} if required else {}
    result = study_dataset("fatigue", selection, variables, remarks, **stated)
    return result.set_coords(["line", "chainage"])


def _gauges(
    selection: Selection, settings: Fatigue, network: Network, state: SteadyState, steel: Steel, remarks: Remarks
) -> dict[str, Gauge]:
    for name in settings.logs:
        if name not in steel.probe_rows:
            raise CaseError(at(selection.origin, "fatigue.logs", unknown_name(name, steel.probe_rows, "probe")))
    gauges = {}
    for name, log in read_logs(selection, settings).items():
        probe = network.probe(name)
        steady = probe_state(probe, state)[0] - network.fill.datum(probe.place)
        maop = max(pipe.maop.max() for pipe in network.pipes if pipe.line == probe.place.line)
        gauges[name] = counted_log(log, settings.longest_interval, steady, maop)
        remarks.warnings += log.warnings
    remarks.warnings += by_log({name: gauge.warnings for name, gauge in gauges.items()})
    return gauges


@dataclass(frozen=True)
class _Tally:
    """Of a year, by row of the steel."""

    logged: Floats  # NaN where no gauge covers the row
    by_scenario: Floats
    equivalent: Floats
    cautious: Floats

    @property
    def damage(self) -> Floats:
        return self.logged + self.by_scenario.sum(axis=0)


def _tally(steel: Steel, covering: list[Span], gauges: dict[str, Gauge], surges: list[tuple[float, Surge]]) -> _Tally:
    logged = np.full((3, len(steel)), np.nan if gauges else 0.0)  # damage, equivalent cycles, cautious damage
    for span in covering:
        first, second = gauges[span.first], gauges[span.second]
        for rows in in_batches(span.rows):
            wear = steel.wear(rows, *_blended(first.halved, second.halved, span.weight[rows]))
            swings = [(rate, surge.rise[rows], surge.swing[rows]) for rate, surge in surges]
            cautious = np.zeros(len(rows))
            for weight in (span.weight, *span.shut):
                ranges, counts = _blended(first.cautious, second.cautious, weight[rows])
                damage = steel.damage(rows, ranges) @ counts
                damage += sum(_stacking(steel, rows, ranges, counts, *swing) for swing in swings)
                if span.batches is not None:
                    size = span.batches[rows]
                    damage += _MOST_BATCHES * steel.damage(rows, size[:, None])[:, 0]
                    damage += _stacking(steel, rows, ranges, counts, _MOST_BATCHES, size, size)
                cautious = np.maximum(cautious, damage)
            logged[:, rows] = np.fmax(logged[:, rows], [*wear, np.maximum(cautious, wear[0])])
    damage, equivalent = np.reshape([rate * surge.wear for rate, surge in surges], (-1, 2, len(steel))).swapaxes(0, 1)
    cautious = logged[2] + sum(rate * surge.cautious for rate, surge in surges)
    return _Tally(logged[0], damage, logged[1] + equivalent.sum(axis=0), cautious)


def _blended(first: Spectrum, second: Spectrum, weight: Floats) -> tuple[Floats, Floats]:
    """Pairing the largest with the largest takes the two gauges to move together, which is the worst that they can."""
    one, other, counts = paired(first, second)
    return one + weight[:, None] * (other - one), counts


def _stacking(
    steel: Steel, rows: Indices, ranges: Floats, counts: Floats, rate: float, rise: Floats, swing: Floats
) -> Floats:
    """The further damage if the rise of another cycle comes on top of the largest logged cycles."""
    shared = np.diff(np.minimum(counts.cumsum(), rate), prepend=0)
    ranges, rise, swing = ranges[:, shared > 0], rise[:, None], swing[:, None]
    together = steel.damage(rows, ranges + rise) + steel.damage(rows, np.maximum(swing - rise, 0))
    return np.maximum(together - steel.damage(rows, ranges) - steel.damage(rows, swing), 0) @ shared[shared > 0]


def _allowances(covering: list[Span], surges: dict[str, Surge], network: Network) -> Iterator[Message]:
    """What the cautious life allows for, beyond the logs' own faults."""
    if valved := [f"{span.first}/{span.second}" for span in covering if span.shut]:
        yield say(
            "A valve may be shut between the gauges {pairs}, so the cautious life gives each side the cycles of its "
            "own gauge. Logs at the valve would settle it.",
            pairs=some(valved, 4),
        )
    if network.fill.is_batched:
        yield say(
            "The life holds for the batches where the case has them. The cautious life allows for them anywhere, and "
            "for four a day that pass between gauges. More gauges would narrow it."
        )
    for name, surge in surges.items():
        if surge.causes:
            yield say(
                "Scenario {name} does more damage in its confirming runs, which the cautious life counts. To settle "
                "it, give {keys}.",
                name=name,
                keys=joined(surge.causes),
            )


def _unseen(steel: Steel, covering: list[Span], tally: _Tally) -> Iterator[Message]:
    """Where the logs may not show what the pipe goes through."""
    if not covering:
        yield say("No log is given, so the cycles of everyday operation are not counted.")
    if stretches := _stretches(steel, np.flatnonzero(np.isnan(tally.logged))):
        yield say(
            "No gauge covers {stretches}, so the life there is not known. Add a log at each end of that pipe.",
            stretches=stretches,
        )
    for span in covering:
        if span.carried and (stretches := _stretches(steel, span.rows)):
            yield say(
                "The cycles of {probe} are carried unchanged along {stretches}, where the true ones may be larger. Add "
                "a log at the far end.",
                probe=span.first,
                stretches=stretches,
            )
        elif span.slack:
            yield say(
                "The line runs slack between {first} and {second}, so the cycles there may be larger than those gauges "
                "show. Add a log at the summit.",
                first=span.first,
                second=span.second,
            )


def _stretches(steel: Steel, rows: Indices) -> Message:
    """Empty if none of the rows is a point."""
    rows = rows[rows < steel.points]
    breaks = np.flatnonzero((np.diff(rows) > 1) | (steel.line[rows[1:]] != steel.line[rows[:-1]])) + 1
    stretches = [
        say(
            'line "{line}" from {start:post} to {end:post}',
            line=steel.line[run[0]],
            start=steel.chainage[run[0]],
            end=steel.chainage[run[-1]],
        )
        for run in np.split(rows, breaks)
        if len(run)
    ]
    return some(stretches, 4)


def _worst_known(steel: Steel, tally: _Tally) -> tuple[Floats, Floats]:
    """By point, the damage and the cautious damage. Where no gauge reaches, the scenarios alone may be too much."""
    known = np.fmax(tally.damage, tally.by_scenario.sum(axis=0))[: steel.points]
    return known, np.fmax(tally.cautious[: steel.points], known)


def _failures(steel: Steel, tally: _Tally, required: float, doubts: int) -> Iterator[Message]:
    known, cautious = _worst_known(steel, tally)

    def shortest(damage: Floats) -> Message:
        row = int(damage.argmax())
        return say(
            "{life} years at {place}, where {required:g} are required",
            life=years(1 / damage[row]),
            place=post_of_line(steel.line[row], steel.chainage[row]),
            required=required,
        )

    if known.max() * required > 1:
        yield say("The life is only {shortest}.", shortest=shortest(known))
    elif cautious.max() * required > 1:
        yield say("The result is inconclusive: the cautious life is only {shortest}.", shortest=shortest(cautious))
    if doubts:
        yield counted(
            "The result is inconclusive: {count} of the warnings means that the life may be shorter than is shown.",
            "The result is inconclusive: {count} of the warnings mean that the life may be shorter than is shown.",
            doubts,
        )


def years(life: float) -> Message:
    """To three figures."""
    return amount(float(f"{life:.3g}"), ",.0f" if life >= 100 else "g")


def _along_line(steel: Steel, tally: _Tally) -> dict[str, xr.Variable]:
    points = slice(steel.points)
    with np.errstate(divide="ignore"):
        life, cautious_life = 1 / tally.damage[points], 1 / tally.cautious[points]
    return over(
        "point",
        line=(steel.line[points], "1", "line"),
        chainage=(steel.chainage[points], "m", "chainage"),
        wall=(steel.wall[points], "m", "nominal wall"),
        damage_per_year=(tally.damage[points], "1/year", "Miner's sum of a year"),
        logged_damage_per_year=(tally.logged[points], "1/year", "the part of it that comes from the logs"),
        equivalent_cycles_per_year=(tally.equivalent[points], "1/year", "equivalent cycles of 13 ksi"),
        life_in_years=(life, "1", "years until Miner's sum is 1"),
        cautious_life_in_years=(cautious_life, "1", "the same with all that the logs and the runs may have missed"),
    ) | over(
        "scenario",
        "point",
        scenario_damage_per_year=(tally.by_scenario[:, points], "1/year", "the part that comes from each scenario"),
    )


def _of_sources(
    network: Network, steel: Steel, tally: _Tally, gauges: dict[str, Gauge], rates: dict[str, float]
) -> dict[str, xr.Variable]:
    probes = slice(steel.points, None)

    def of_logs(key: str) -> Floats:
        return np.array([getattr(gauges.get(name), key, np.nan) for name in steel.probe_rows], float)

    return over(
        "probe",
        probe=(names(list(steel.probe_rows)), "1", "probe"),
        probe_line=(steel.line[probes], "1", "line of the probe"),
        probe_chainage=([probe.place.chainage for probe in network.probes], "m", "chainage of the probe"),
        probe_damage_per_year=(tally.damage[probes], "1/year", "Miner's sum of a year, in the pipe at the probe"),
        probe_equivalent_cycles_per_year=(tally.equivalent[probes], "1/year", "equivalent cycles of 13 ksi"),
        log_readings=(of_logs("readings"), "1", "number of readings that are used"),
        log_duration=(of_logs("covered"), "s", "time that the log covers, without its gaps"),
        log_interval=(of_logs("interval"), "s", "usual time between readings"),
    ) | over(
        "scenario",
        scenario=(names(list(rates)), "1", "scenario"),
        per_year=(np.array(list(rates.values()), float), "1/year", "times that the scenario happens"),
    )
