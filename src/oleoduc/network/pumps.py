"""A pump type resolved to its four-quadrant law, with every gap in its data filled and reported."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from oleoduc.case.schema.stations import PumpType
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say
from oleoduc.messages.notes import Notes
from oleoduc.network.liquid import Liquid
from oleoduc.network.variation import Variation
from oleoduc.physics.constants import GRAVITY, RPM, Floats
from oleoduc.physics.curve import Curve
from oleoduc.physics.npsh import highest_npshr, likely_npshr, most_npshr_at_rated_point
from oleoduc.physics.pump import MOST_RADIAL, Extension, Impeller, Pump, four_quadrants, specific_speed, typical_curves
from oleoduc.physics.viscous_correction import LARGEST_PARAMETER, LARGEST_VISCOSITY, ViscousCorrection

_WATER_DENSITY = 998.2
_ASSUMED_EFFICIENCY = 0.8
_DISAGREEMENT = 0.02  # of efficiency, between the power and efficiency columns
_POWER_ERROR, _POWER_REACH = (
    0.3,
    0.5,
)  # of an estimated power; and how far from a known one, in rated flows, it is all of that


@dataclass(frozen=True)
class _Rows:
    """The user's points at the type's speed, with NaN in empty cells."""

    flow: Floats
    head: Floats
    power: Floats
    npshr: Floats
    disputed: Floats  # the share by which the efficiency column implies more power than is given
    power_given: bool  # and not worked out from the efficiency
    best: int  # the row of best efficiency, which is the rated point


def lacks_shut_off(given: PumpType) -> bool:
    return given.suter is None and (given.curve is None or given.curve[0].flow > 0)


def lacks_power(given: PumpType) -> bool:
    return given.suter is None and not any(point.power or point.efficiency for point in given.curve or ())


def is_radial(given: PumpType, pump: Pump) -> bool:
    return specific_speed(given.speed, pump.rated_flow, pump.rated_head / given.stages) <= MOST_RADIAL


def resolve_pump(
    name: str, given: PumpType, liquid: Liquid, variation: Variation, notes: Notes, origin: Message
) -> Pump:
    place = at(origin, f"pumps.{name}")
    on_water = given.measured_on == "water"
    density = _WATER_DENSITY if on_water else liquid.density
    rows = _rows(name, given, density, notes, at(origin, f"pumps.{name}.curve"))
    flow, head, power = rows.flow[rows.best], rows.head[rows.best], rows.power[rows.best]
    v = rows.flow / flow

    own = specific_speed(given.speed, flow, head / given.stages)
    impeller = Impeller.typical(own * variation.specific_speed if own > MOST_RADIAL else own)
    outside: tuple[Curve, Curve] | Extension = Extension(
        impeller, variation.reverse_resistance, variation.run_out, v[-1]
    )
    if given.suter:
        x, wh, wb = np.array([(point.x, point.wh, point.wb) for point in given.suter]).T
        outside = Curve.smooth(x, wh), Curve.smooth(x, wb)
    typical = None if given.suter else impeller
    head_curve = _shape(v, rows.head / head, typical, variation.shut_off_rise)
    torque_curve = _shape(*_power_points(rows, v, head_curve, given.curve is not None), typical, None)
    if typical and own > MOST_RADIAL:
        notes.estimates.append(
            say(
                "Pump {name}: with a specific speed of {specific_speed:.0f} it is not radial, so where its data end it "
                "follows a typical pump of that specific speed.",
                name=name,
                specific_speed=own,
            )
        )
    elif typical and given.curve is None:
        notes.estimates.append(
            say("Pump {name}: only its rated point is given, so it has a typical radial pump's curves.", name=name)
        )
    elif typical and not (v[0] == 0 and np.isfinite(rows.power[0])):
        notes.estimates.append(
            say("Pump {name}: its power at zero flow is estimated from the rest of its curve.", name=name)
            if v[0] == 0
            else say(
                "Pump {name}: its head and power at zero flow are estimated from the rest of its curve.", name=name
            )
        )

    efficiency = density * GRAVITY * flow * head / power
    between = np.linspace(max(v[0], torque_curve.knots[0]), torque_curve.knots[-1], 100)
    peak = efficiency * (between * head_curve(between) / np.maximum(torque_curve(between), 1e-9)).max()
    if rows.power_given and peak > efficiency + _DISAGREEMENT * 2:
        notes.warnings.append(
            say(
                "Pump {name}: between its rows, its head and power imply {peak:.0%} efficiency. Add rows.",
                name=name,
                peak=min(peak, 1),
            )
        )
    pump = Pump(
        given.speed,
        flow,
        head,
        power / given.speed,
        *four_quadrants(head_curve, torque_curve, efficiency, outside),
        *_npshr(v, rows.npshr, given.speed, flow),
        power_error=_power_error(given, rows, v),
        known_flows=(v[0], v[-1]),
    )
    if not on_water:
        return pump

    @lru_cache(maxsize=256)
    def corrected_at(speed: float) -> Pump:
        """The whole water curve is corrected, with what was estimated of it, so that its shut-off head stays."""
        by = _correction(given, flow, head, speed if speed > 0 else given.speed, liquid)
        by = ViscousCorrection(min(by.parameter, LARGEST_PARAMETER))
        shapes = _viscous_shape(head_curve, by), _viscous_shape(torque_curve, by)
        viscous_head, viscous_torque = four_quadrants(*shapes, efficiency * by.efficiency, outside)
        return replace(
            pump,
            rated_flow=flow * by.flow,
            rated_head=head * by.flow,
            rated_torque=pump.rated_torque * liquid.density / density * by.flow**2 / by.efficiency,
            head=viscous_head,
            torque=viscous_torque,
            most_npshr=pump.most_npshr.scaled(by.npshr(flow, float(pump.most_npshr(1.0)), given.speed)),
            corrected_at=corrected_at,
        )

    _note_correction(say("Pump {name}", name=name), _correction(given, flow, head, given.speed, liquid), notes, place)
    if liquid.viscosity > LARGEST_VISCOSITY:
        notes.doubts.append(
            say(
                "Pump {name}: ANSI/HI 9.6.7 is meant for up to {largest_viscosity:.0f} cSt, and the fluid "
                "has {viscosity:.0f}. Give a curve measured on the fluid.",
                name=name,
                largest_viscosity=LARGEST_VISCOSITY * 1000000.0,
                viscosity=liquid.viscosity * 1000000.0,
            )
        )
    return corrected_at(given.speed)


def in_liquid(pump: Pump, heavier: float, swell: float) -> Pump:
    """Its head stays, and its torque follows the density. Its flows are counted as the network's are."""
    at_speed = pump.corrected_at
    return replace(
        pump,
        rated_flow=pump.rated_flow / swell,
        rated_torque=pump.rated_torque * heavier,
        corrected_at=at_speed and lru_cache(maxsize=256)(lambda speed: in_liquid(at_speed(speed), heavier, swell)),
    )


def note_speed(station: str, given: PumpType, speed: float, liquid: Liquid, notes: Notes, origin: Message) -> None:
    """For a station that runs a water curve at another speed than its own."""
    rows = _rows(station, given, _WATER_DENSITY, Notes(), origin)
    by = _correction(given, rows.flow[rows.best], rows.head[rows.best], speed, liquid)
    subject = say("Station {station}, at {speed:.0f} rpm", station=station, speed=speed / RPM)
    _note_correction(subject, by, notes, at(origin, f"stations.{station}"))


def _rows(name: str, given: PumpType, density: float, notes: Notes, place: Message) -> _Rows:
    points: list[tuple[float | None, ...]] = [
        (p.flow, p.head, p.power or None, p.efficiency or None, p.npshr) for p in given.curve or []
    ]
    columns = np.array(points or [(given.flow, given.head, None, None, None)], dtype=float).T
    flow, head, power, efficiency, npshr = columns
    useful = density * GRAVITY * flow * head
    if np.isnan(np.fmax(power, efficiency)[useful > 0]).all():
        pumping = np.flatnonzero(useful > 0)
        duty = pumping[(len(pumping) - 1) * 2 // 3]
        efficiency[duty] = given.efficiency or _ASSUMED_EFFICIENCY
        if given.curve:
            notes.estimates.append(
                say(
                    "Pump {name}: its curve gives no power, so it has a typical pump's, with {efficiency:.0%} "
                    "efficiency at {flow:.0f m3/h}.",
                    name=name,
                    efficiency=efficiency[duty],
                    flow=flow[duty],
                )
            )
    implied = useful / power
    if (implied > 1).any():
        row = int(np.nanargmax(implied))
        raise CaseError(
            at(
                place,
                say(
                    "at {flow:g m3/h} the power is less than the liquid receives ({implied:.0%} efficiency); "
                    "check the units, and that the power is for the case's fluid",
                    flow=flow[row],
                    implied=implied[row],
                ),
            )
        )
    gap = np.nan_to_num(np.where(useful > 0, abs(implied - efficiency), 0))
    if gap.max() > _DISAGREEMENT:
        row = int(gap.argmax())
        notes.warnings.append(
            say(
                "Pump {name}: its power and efficiency columns disagree, most at {flow:.0f m3/h}, where the "
                "power implies {implied:.0%} against {efficiency:.0%}. The power is used.",
                name=name,
                flow=flow[row],
                implied=implied[row],
                efficiency=efficiency[row],
            )
        )
    disputed = np.where(gap > _DISAGREEMENT, np.fmax(implied / efficiency - 1, 0), 0)
    power_given = bool(np.isfinite(power[useful > 0]).any())
    power = np.where(np.isnan(power) & (useful > 0), useful / efficiency, power)
    # Of rows that tie, as with one efficiency throughout, the middle one is the likeliest rated point.
    near_best = np.flatnonzero(useful / power >= np.nanmax(useful / power) - 1e-9)
    best = int(near_best[len(near_best) // 2])
    if given.npshr is not None:
        npshr[best] = given.npshr
    return _Rows(flow, head, power, npshr, disputed, power_given, best)


def _correction(given: PumpType, flow: float, head: float, speed: float, liquid: Liquid) -> ViscousCorrection:
    """`flow` and `head` are those of best efficiency on water, at the type's speed."""
    ratio = speed / given.speed
    stage_head = head * ratio**2 / given.stages
    return ViscousCorrection.at_best_efficiency(flow * ratio, stage_head, speed, liquid.viscosity)


def _note_correction(subject: Message, by: ViscousCorrection, notes: Notes, place: Message) -> None:
    if by.parameter >= LARGEST_PARAMETER:
        raise CaseError(
            at(
                place,
                say(
                    "the fluid is too viscous for ANSI/HI 9.6.7 (B = {parameter:.0f}, limit 40); give a curve "
                    "measured on the fluid, and remove measured_on",
                    parameter=by.parameter,
                ),
            )
        )
    notes.estimates.append(
        at(
            subject,
            say(
                "its water curve is corrected by ANSI/HI 9.6.7 (B = {parameter:.2f}): flow and head x "
                "{flow:.3f} and efficiency x {efficiency:.3f} at its best point.",
                parameter=by.parameter,
                flow=by.flow,
                efficiency=by.efficiency,
            ),
        )
    )


def _viscous_shape(curve: Curve, by: ViscousCorrection) -> Curve:
    """Head or torque over its corrected rated value. Both take the head's factor."""
    v = np.union1d(curve.knots, np.linspace(curve.knots[0], curve.knots[-1], 41))
    v = v[np.r_[True, np.diff(v) > 1e-6]] if np.ptp(v) > 1e-3 else curve.knots
    return Curve.smooth(v, curve(v) * by.head(v) / by.flow)


def _power_points(rows: _Rows, v: Floats, head: Curve, has_curve: bool) -> tuple[Floats, Floats]:
    """Flows, and powers over the rated one. Where efficiencies were given, it is they that are interpolated."""
    power = rows.power / rows.power[rows.best]
    if rows.power_given or not has_curve:
        return v, power
    known = np.isfinite(power) & (v > 0)
    x, efficiency = np.r_[0, v[known]], np.r_[0, (v * head(v) / power)[known]]
    if len(x) == 2:  # one efficiency: take it for the top of a parabola
        x = np.array([0, 1, min(max(v[rows.head > 0][-1], 1.1), 1.6)])
        efficiency = x * (2 - x)
    pumping = np.union1d(np.geomspace(x[1] / 4, x[-1], 40)[1:-1].round(2), x[1:])
    pumping = pumping[(pumping >= head.knots[0]) & (pumping > 0) & (pumping <= min(x[-1], head.knots[-1]))]
    pumping = pumping[np.isin(pumping, x) | (abs(pumping[:, None] - x).min(axis=1) > 0.01)]
    values = pumping * head(pumping) / Curve.smooth(x, efficiency)(pumping)
    shut_off = np.isfinite(power) & (v == 0)
    return np.r_[v[shut_off], pumping], np.r_[power[shut_off], values]


def _shape(v: Floats, values: Floats, typical: Impeller | None, rise: float | None) -> Curve:
    """Head or torque over its rated value, from zero flow unless a Suter table covers what the rows do not.

    With a table, `typical` is None. For a head, `rise` scales the estimated rise to shut-off.
    For a torque it is None.
    """
    v, values = v[np.isfinite(values)], values[np.isfinite(values)]
    if len(v) == 1:
        return (
            Curve.linear([1, 1 + 1e-10], [1, 1])
            if typical is None
            else typical_curves(rise or 1, typical)[rise is None]
        )
    curve = Curve.smooth(v, values)
    if v[0] == 0 or typical is None:
        return curve
    slope = float(curve.slope(v[0]))
    if rise is not None:  # the parabola that is flat at zero flow
        shut_off = values[0] - rise * min(slope, 0) * v[0] / 2
    elif v[0] <= 0.5:
        shut_off = max(values[0] - slope * v[0], min(values[0], 0.25))
    else:
        shut_off = min(values[0], typical.shut_off_torque)
    steep = typical_curves(rise or 1, typical)[rise is None]
    shut_off += typical.propeller * max(float(values[0] + steep(0.0) - steep(v[0])) - shut_off, 0)
    return Curve.smooth(np.r_[0, v], np.r_[shut_off, values])


def _npshr(v: Floats, npshr: Floats, speed: float, flow: float) -> tuple[Curve | None, Curve]:
    """What it requires, if any row says, and the most that it may require."""
    known = np.isfinite(npshr)
    if (known & (v > 0)).any():
        return likely_npshr(v[known], npshr[known]), highest_npshr(v[known], npshr[known])
    return None, likely_npshr(np.ones(1), np.full(1, most_npshr_at_rated_point(speed, flow)))


def _power_error(given: PumpType, rows: _Rows, v: Floats) -> Curve:
    """It grows with the distance from the flows at which the power is known."""
    if lacks_power(given) and given.efficiency is None:
        return Curve.linear([0, 1], [_POWER_ERROR] * 2)
    known, beyond = np.isfinite(rows.power), _POWER_ERROR * (given.suter is None)
    flows = np.r_[v[known][0] - _POWER_REACH, v[known], v[known][-1] + _POWER_REACH]
    return Curve.linear(flows, np.r_[beyond, rows.disputed[known], beyond])
