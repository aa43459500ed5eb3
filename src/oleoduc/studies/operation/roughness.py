"""One roughness fitted to measured pressures, by least squares on the steady solver."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.special import stdtrit

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.fields import unknown_name
from oleoduc.case.schema.lines import Line
from oleoduc.case.schema.readings import Measurement
from oleoduc.case.schema.stretches import first_gap
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, joined, say
from oleoduc.network.build import build_network
from oleoduc.physics.constants import BAR, Floats
from oleoduc.results.variables import names
from oleoduc.steady.named_pressures import pressures_by_name
from oleoduc.steady.settling import settled_state
from oleoduc.studies.operation.diagnosis import column, reading_names
from oleoduc.studies.operation.results import Remarks, over, study_dataset
from oleoduc.studies.operation.route import Route

_MILLIMETRE = 1e-3
_MOST_FLOWS = 7  # a log's losses are solved at these many flows, and interpolated between
_LEAST_EFFECT = 100.0  # Pa for a millimetre of roughness


@dataclass
class _Gauges:
    """Pressures measured at nodes and probes, in one regime."""

    selection: Selection
    rows: list[Measurement]

    def __post_init__(self) -> None:
        suffix = f" ({self.selection.regime})" if any(row.regime for row in self.rows) else ""
        self.names = [f"{row.node or row.probe}{suffix}" for row in self.rows]
        self.measured = np.array([row.pressure for row in self.rows])

    def computed(self, selection: Selection) -> Floats:
        network, state = settled_state(selection)
        self.warnings = network.notes.warnings  # those of the temperatures come only with a solve
        pressures = pressures_by_name(selection, network, state)
        found = []
        for row in self.rows:
            kind, name = ("node", row.node) if row.node else ("probe", row.probe or "")
            if name not in pressures[kind]:
                raise CaseError(at(network.origin, "measurements", unknown_name(name, pressures[kind], kind)))
            found.append(pressures[kind][name])
        return np.array(found)


@dataclass
class _Log:
    """A station's suction, from the logged flow and the logged pressure where the span before it starts."""

    selection: Selection
    station: str
    slack: bool = False  # in the last solve

    def __post_init__(self) -> None:
        log = self.selection.installation.stations[self.station].log or []
        log_names, usable = (
            reading_names(log),
            (column(log, "flow") > 0) & np.isfinite(column(log, "upstream_pressure")),
        )
        self.names = [f"{self.station} {name}" for name, kept in zip(log_names, usable, strict=True) if kept]
        self.flow, self.upstream, self.measured = (
            column(log, k)[usable] for k in ("flow", "upstream_pressure", "suction")
        )

    def computed(self, selection: Selection) -> Floats:
        route = Route(selection)
        if route.network.fill.cells is not None:
            cause = say(
                "its readings come from times with other batches, temperatures or drag reducer than the case has; give "
                "the pressures as measurements, each with its regime"
            )
            raise CaseError(at(selection.origin, f"stations.{self.station}.log", cause))
        case, names = route.case, [facility.device.name for facility in route.facilities]
        if self.station not in names:
            cause = say("is on a branch; give its pressures as measurements")
            raise CaseError(at(selection.origin, f"stations.{self.station}", cause))
        last = names.index(self.station)
        running = [
            i for i, name in enumerate(names[:last]) if name in case.stations and case.stations[name].units_running
        ]
        start = route.facilities[running[-1]].outlet if running else route.supply
        first = route.node_span[start]
        if valves := [name for name in names[first:last] if name in case.valves]:
            cause = say(
                "throttles between the two gauges of {station}'s log, so friction cannot be told from it; open it "
                "fully",
                station=self.station,
            )
            raise CaseError(at(selection.origin, f"valves.{valves[0]}", cause))
        before = np.flatnonzero((route.node_span >= 0) & (route.node_span <= last))
        extra = -sum(route.network.nodes[node].inflow for node in before if node != route.supply)  # the offtakes
        flows = np.unique(self.flow)
        flows = flows if len(flows) <= _MOST_FLOWS else np.geomspace(flows[0], flows[-1], _MOST_FLOWS)
        inside = (route.span >= first) & (route.span <= last) & route.in_pipe
        vapour_pressure = route.network.fill.liquid_at(route.places).vapour_pressure
        suction = route.facilities[last].device.start
        falls, margins = [], []  # the margins are to the vapour pressure, with the suction at 0 bar
        for shape in (route.shape(flow + extra) for flow in flows):
            falls.append(shape.nodes[start] - shape.nodes[suction])
            margins.append((shape.points - shape.nodes[suction] - vapour_pressure)[inside].min())
        self.slack = bool((self.measured + np.interp(self.flow, flows, margins) < 0).any())
        return self.upstream - (CubicSpline(flows, falls)(self.flow) if len(flows) > 1 else falls[0])


def fit_roughness(case: Case, lines: Sequence[str] | str | None = None, regime: str | None = None) -> xr.Dataset:
    """See `oleoduc.fit_roughness`."""
    selection = Selection(case, regime)
    chosen, sources = _fitted_lines(selection, lines), _sources(case, selection)
    measured = np.concatenate([source.measured for source in sources])

    @cache
    def computed(roughness: float | None) -> Floats:
        return np.concatenate([source.computed(_with(source.selection, chosen, roughness)) for source in sources])

    def residuals(millimetres: Floats) -> Floats:
        try:
            return (computed(millimetres[0] * _MILLIMETRE) - measured) / BAR
        except SolverError:  # too rough to carry the flows: the search steps back
            return np.full(len(measured), np.inf)

    before = computed(None)
    pipes = [pipe for pipe in build_network(selection).pipes if pipe.line in chosen]
    start = float(np.mean([_given_roughness(selection.installation.lines[name]) for name in chosen]))
    roughest = min(pipe.friction.bore.min() for pipe in pipes) / 20

    def slope(millimetres: Floats) -> Floats:
        step = 1e-5 + 1e-4 * millimetres
        return ((residuals(millimetres + step) - residuals(millimetres)) / step)[:, None]

    first = np.array([np.clip(start, 1e-6, roughest / 2) / _MILLIMETRE])
    if not _LEAST_EFFECT < abs(slope(first)).max() * BAR < np.inf:
        cause = say(
            "the measured pressures do not depend on the roughness of {lines}; impose the measured flow at one end "
            "in place of a pressure, and measure pressures away from the boundaries",
            lines=joined(chosen[:5]),
        )
        raise CaseError(at(selection.origin, cause))
    fit = least_squares(residuals, first, slope, bounds=(0, roughest / _MILLIMETRE), method="dogbox", xtol=1e-5)
    roughness, per_metre = float(fit.x[0]) * _MILLIMETRE, fit.jac[:, 0] * BAR / _MILLIMETRE
    after = computed(roughness)

    freedom, leverage = len(measured) - 1, per_metre @ per_metre
    error = np.sqrt(((after - measured) ** 2).sum() / freedom / leverage) if freedom else np.nan
    spread = error * stdtrit(max(freedom, 1), 0.975)
    variables = over(
        roughness=(roughness, "m", "fitted roughness"),
        roughness_error=(error, "m", "its standard error, if the errors of the measurements are independent"),
        roughness_low=(np.maximum(roughness - spread, 0), "m", "lower end of its 95 % interval"),
        roughness_high=(roughness + spread, "m", "upper end of its 95 % interval"),
        roughness_per_bias=(per_metre.sum() / leverage, "m/Pa", "its change if every measurement read higher"),
        case_roughness=(start, "m", "mean roughness that the case gives those lines"),
        case_rms=(_rms(before - measured), "Pa", "root mean square residual of the case as it is"),
        fitted_rms=(_rms(after - measured), "Pa", "root mean square residual after the fit"),
    )
    variables |= over("line", line=(names(chosen), "1", "line whose roughness is fitted")) | over(
        "measurement",
        measurement=(names([name for source in sources for name in source.names]), "1", "measurement"),
        measured_pressure=(measured, "Pa", "measured gauge pressure"),
        case_residual=(before - measured, "Pa", "pressure in the case as it is, less that measured"),
        fitted_residual=(after - measured, "Pa", "pressure with the fitted roughness, less that measured"),
    )
    remarks = _remarks(selection, sources, roughness=roughness, roughest=roughest, freedom=freedom)
    remarks.warnings += [
        say(
            "Line {name} has its roughness in sections, and one value is fitted to them all. To adopt it, write it in "
            "those sections: fitted.toml does not change them.",
            name=name,
        )
        for name in chosen
        if _is_rough_by_section(selection.installation.lines[name])
    ]
    return study_dataset("fit", selection, variables, remarks)


def _has_own_roughness(line: Line) -> bool:
    """Whether it holds anywhere."""
    others = [
        (section.start, section.end)
        for section in line.sections
        if section.roughness is not None or section.friction_factor is not None or section.hazen_williams is not None
    ]
    return line.roughness is not None and line.friction_law != "blasius" and bool(first_gap(others, line.extent))


def _is_rough_by_section(line: Line) -> bool:
    return not _has_own_roughness(line) and any(
        section.roughness is not None and (section.friction_law or line.friction_law) != "blasius"
        for section in line.sections
    )


def _given_roughness(line: Line) -> float:
    if _has_own_roughness(line):
        return line.roughness or 0.0
    given = [(part.roughness, part.end - part.start) for part in line.sections if part.roughness is not None]
    values, lengths = np.array(given).T
    return float(np.average(values, weights=lengths))


def _roughened(line: Line, roughness: float) -> Line:
    if _has_own_roughness(line):
        return line.model_copy(update={"roughness": roughness})
    sections = [
        section if section.roughness is None else section.model_copy(update={"roughness": roughness})
        for section in line.sections
    ]
    return line.model_copy(update={"sections": sections})


def _fitted_lines(selection: Selection, asked: Sequence[str] | str | None) -> list[str]:
    lines = selection.installation.lines
    rough = [name for name, line in lines.items() if _has_own_roughness(line) or _is_rough_by_section(line)]
    chosen = list(dict.fromkeys([asked] if isinstance(asked, str) else asked or rough or lines))
    for name in chosen:
        if name not in lines:
            raise CaseError(at(selection.origin, unknown_name(name, lines, "line")))
        if name not in rough:
            cause = say("its friction does not follow a roughness; give it one in place of its present friction")
            raise CaseError(at(selection.origin, f"lines.{name}", cause))
    return chosen


def _sources(case: Case, selection: Selection) -> list[_Gauges | _Log]:
    installation = selection.installation
    by_regime: dict[str | None, list[Measurement]] = {}
    for row in installation.measurements:
        by_regime.setdefault(row.regime or selection.regime, []).append(row)
    logs = [_Log(selection, name) for name, station in installation.stations.items() if station.log]
    gauges = [_Gauges(Selection(case, regime), rows) for regime, rows in by_regime.items()]
    sources: list[_Gauges | _Log] = [*gauges, *(log for log in logs if log.names)]
    if not sources:
        cause = say(
            'has no measured pressures; add measurements = "FILE" with the columns node and pressure, or give a '
            "station a log with the column upstream_pressure"
        )
        raise CaseError(at(selection.origin, cause))
    return sources


def _with(selection: Selection, lines: list[str], roughness: float | None) -> Selection:
    if roughness is None:
        return selection
    case, changed = selection.installation, copy.copy(selection)
    rougher = {name: _roughened(case.lines[name], roughness) for name in lines}
    changed.installation = case.model_copy(update={"lines": case.lines | rougher})
    return changed


def _rms(residuals: Floats) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _remarks(
    selection: Selection, sources: list[_Gauges | _Log], roughness: float, roughest: float, freedom: int
) -> Remarks:
    remarks = Remarks()
    remarks.warnings += build_network(selection).notes.warnings
    remarks.warnings += [text for source in sources if isinstance(source, _Gauges) for text in source.warnings]
    if roughness <= 1e-9:
        remarks.failures.append(
            say(
                "The measurements show less friction than a smooth pipe has; check the flow, bore, viscosity and "
                "gauges."
            )
        )
    elif roughness >= roughest * (1 - 1e-6):
        remarks.failures.append(
            say("No plausible roughness gives so much friction; look for a deposit or a shut valve.")
        )
    if not freedom:
        remarks.warnings.append(say("One measurement gives no uncertainty; add more."))
    for log in (source for source in sources if isinstance(source, _Log) and source.slack):
        remarks.failures.append(
            say(
                "The line runs slack before {station} in some readings, so their suction says nothing of friction; "
                "take them out of the log.",
                station=log.station,
            )
        )
    return remarks
