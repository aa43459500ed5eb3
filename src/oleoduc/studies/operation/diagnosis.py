"""A station's log against its maker's curve."""

from collections import Counter

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.readings import Reading
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, counted, say
from oleoduc.network.build import build_network
from oleoduc.physics.constants import GRAVITY, RPM, Floats
from oleoduc.results.variables import names
from oleoduc.steady.settling import settled_state
from oleoduc.studies.operation.pump_set import PumpSet
from oleoduc.studies.operation.results import (
    Remarks,
    chosen_station,
    over,
    study_dataset,
)

MOST_HEAD_LOSS = 0.05  # of the maker's head, on average
_LEAST_SPEED = 0.1  # of the rated speed: below it a unit is at rest, or coasting
_LEAST_HEAD = 0.1  # of the rated head at that speed: below it the liquid goes round the pumps
_MOST_OF_SHUT_OFF, _MOST_OF_CURVE = 1.25, 2.0  # no pump gives more head, so an instrument is at fault


def diagnose_station(case: Case, station: str | None = None, regime: str | None = None) -> xr.Dataset:
    """See `oleoduc.diagnose_station`."""
    selection = Selection(case, regime)
    installation = selection.installation
    logged = [name for name, one in installation.stations.items() if one.log]
    if not logged and installation.stations:
        raise CaseError(at(selection.origin, say('no station has a log; add log = "FILE" to one')))
    name, given = chosen_station(selection, logged[0] if station is None and len(logged) == 1 else station)
    if not given.log:
        raise CaseError(at(selection.origin, f"stations.{name}", say('has no log; add log = "FILE"')))
    network, log, remarks = build_network(selection), given.log, Remarks()
    if installation.has_heat_balance:
        network, _ = settled_state(selection)
    if not network.fill.is_uniform and np.isnan(column(log, "density")).any():
        remarks.warnings.append(
            say("Readings with no density are taken to be of the liquid that the case has in {station}.", station=name)
        )
    device = next(one for one in network.stations if one.name == name)
    pump, liquid = device.pump, network.fill.liquid_at(device.place)

    flow, suction, discharge = (column(log, key) for key in ("flow", "suction", "discharge"))
    speed, running = column(log, "speed", device.speed), column(log, "running", device.running)
    weight = GRAVITY * column(log, "density", liquid.density)
    turning = (flow > 0) & (speed > _LEAST_SPEED * pump.rated_speed) & (running > 0)
    if not turning.any():
        cause = say("no reading has a flow, a speed and a running unit; check its columns, and the station's `running`")
        raise CaseError(at(selection.origin, f"stations.{name}.log", cause))
    pumping = turning & (discharge - suction > _LEAST_HEAD * weight * pump.rated_head * (speed / pump.rated_speed) ** 2)
    if not pumping.any():
        cause = say("no reading shows the pumps raising the pressure; check the columns suction and discharge")
        raise CaseError(at(selection.origin, f"stations.{name}.log", cause))
    if running.max() > 1 and given.arrangement is None:
        cause = say('missing; add "series" or "parallel"')
        raise CaseError(at(selection.origin, f"stations.{name}.arrangement", cause))
    bypassed = turning & ~pumping
    in_row, abreast = (np.maximum(running, 1), 1) if device.in_series else (1, np.maximum(running, 1))
    most = np.minimum(
        _MOST_OF_SHUT_OFF * pump.head_at(speed, 0 * flow), _MOST_OF_CURVE * pump.head_at(speed, flow / abreast)
    )
    most = np.fmax(most, _MOST_OF_SHUT_OFF * column(log, "maker_head"))
    impossible = pumping & (discharge - suction > weight * in_row * most)
    impossible &= 2 * impossible.sum() <= pumping.sum()  # if most are, the fault is the case's, which `_judge` tells
    pumping &= ~impossible
    ratio = np.where(pumping, speed / pump.rated_speed, np.nan)
    in_row, unit_flow = np.where(pumping, in_row, np.nan), flow / np.where(pumping, abreast, np.nan)

    head = (discharge - suction) / weight / in_row
    hydraulic, shaft = np.where(pumping, (discharge - suction) * flow, np.nan), column(log, "power")
    efficiency = hydraulic / np.where(shaft > 0, shaft, np.nan)
    unit, share = PumpSet(pump, units=1, in_series=False, speed=pump.rated_speed), unit_flow / ratio
    curve_head = pump.head_at(speed, unit_flow)
    curve_weight = liquid.weight * liquid.swell  # of the liquid for which the curve gives the torque
    curve_efficiency = curve_weight * unit_flow * curve_head / (speed * pump.torque_at(speed, unit_flow))
    maker_head = column(log, "maker_head", curve_head)
    maker_efficiency = column(log, "maker_efficiency", curve_efficiency)
    required = column(log, "maker_npshr", ratio**2 * (pump.npshr(share / pump.rated_flow) if pump.npshr else np.nan))
    available = np.where(pumping, (suction - liquid.vapour_pressure) / weight, np.nan)

    samples = np.linspace(0, max(1.3 * pump.rated_flow, 1.05 * np.nanmax(share)), 81)
    variables = over(
        "reading",
        reading=(names(reading_names(log)), "1", "reading"),
        flow=(flow, "m3/s", "flow of the station"),
        pump_flow=(unit_flow, "m3/s", "flow through each unit"),
        pump_speed=(speed / RPM, "rpm", "pump speed"),
        pump_head=(head, "m", "head across each unit, from the gauges"),
        maker_head=(maker_head, "m", "head on the maker's curve"),
        head_deviation=(head / maker_head - 1, "1", "head over the maker's, less 1"),
        hydraulic_power=(hydraulic, "W", "power that the liquid receives in the station"),
        shaft_power=(shaft, "W", "measured shaft power of the station"),
        efficiency=(efficiency, "1", "measured efficiency"),
        maker_efficiency=(maker_efficiency, "1", "efficiency on the maker's curve"),
        npsh_available=(available, "m", "NPSH available, from the suction gauge"),
        npsh_required=(required, "m", "NPSH required"),
        npsh_margin=(available - required, "m", "NPSH available less required"),
    ) | over(
        "sample",
        curve_flow=(samples, "m3/s", "flow through one unit at the pump type's speed"),
        curve_head=(unit.head(samples), "m", "head on the case's curve at that speed"),
    )
    remarks.add(network.notes)
    from_log = not np.isnan(column(log, "maker_head")).any()
    if from_log:  # how the case's pumps were filled in is then beside the point
        remarks.estimates.clear()
    elif (outside := pumping & ~unit.on_curve(share)).any():
        remarks.warnings.append(
            counted(
                "{count} reading lies off the pump's curve, which is extrapolated for it.",
                "{count} readings lie off the pump's curve, which is extrapolated for them.",
                outside.sum(),
            )
        )
    if np.isnan(column(log, "speed")).any():
        remarks.estimates.append(
            say("Readings with no speed are taken to be at {speed:.0f} rpm.", speed=device.speed / RPM)
        )
    labels = variables["reading"].values
    if impossible.any():
        remarks.warnings.append(
            counted(
                "{count} reading, at {first}, shows more head than the pumps can give at its flow, and is left out.",
                "{count} readings, first at {first}, show more head than the pumps can give at their flow, and are "
                "left out.",
                impossible.sum(),
                first=labels[impossible][0],
            )
        )
    if bypassed.any():
        remarks.warnings.append(
            counted(
                "The pumps add next to no head in {count} reading, at {first}, which is left out as bypassed.",
                "The pumps add next to no head in {count} readings, first at {first}, which are left out as bypassed.",
                bypassed.sum(),
                first=labels[bypassed][0],
            )
        )
        # A pump that has lost its head to cavitation looks the same, and must not be passed over.
        needed = (speed / pump.rated_speed) ** 2 * (pump.npshr(np.ones(1)) if pump.npshr else 0)
        margin = (suction - liquid.vapour_pressure) / weight - column(log, "maker_npshr", needed)
        if (starved := bypassed & (margin < installation.limits.npsh_margin)).any():
            remarks.failures.append(
                say(
                    "The suction is too low for the pumps at {first}, where they add no head: they may be cavitating.",
                    first=labels[starved][0],
                )
            )
    if not turning.all():
        remarks.warnings.append(
            counted(
                "The station is stopped in {count} reading, which is left out.",
                "The station is stopped in {count} readings, which are left out.",
                (~turning).sum(),
            )
        )
    _judge(xr.Dataset(variables), installation.limits.npsh_margin, remarks)
    kind, limits = installation.pumps[device.units[0].type_name], installation.limits
    broken = {
        "max_speed": speed > (kind.max_speed or np.inf),
        "max_power": shaft / np.maximum(running, 1) > (kind.max_power or np.inf),
        "min_flow": (unit_flow < kind.min_flow * ratio) & (not given.recycle),
        "max_discharge": discharge > (limits.max_discharge or np.inf),
        "min_suction": suction < (-np.inf if limits.min_suction is None else limits.min_suction),
        "casing_maop": discharge > device.casing_maop,
    }
    remarks.failures += [
        say("{key} is not met in {readings}.", key=key, readings=_readings(labels, pumping & mask))
        for key, mask in broken.items()
        if (pumping & mask).any()
    ]
    most_npshr = ratio**2 * pump.most_npshr(np.nan_to_num(share) / pump.rated_flow)
    if (unsure := np.isnan(required) & (available < most_npshr + limits.npsh_margin)).any():
        remarks.doubts.append(
            say(
                "The pumps may be short of NPSH in {readings}; give the pump's npshr, or a column maker_npshr.",
                readings=_readings(labels, unsure),
            )
        )
    about = {"station": name, "curve_speed": pump.rated_speed / RPM, "maker_values": "log" if from_log else "case"}
    return study_dataset("diagnose", selection, variables, remarks, **about)


def column(log: list[Reading], key: str, default: Floats | float = np.nan) -> Floats:
    values = np.array([getattr(reading, key) for reading in log], float)
    return np.where(np.isnan(values), default, values)


def reading_names(log: list[Reading]) -> list[str]:
    """No two are alike, though a clock that is put back shows the same hour twice."""
    moments = {reading.date.replace(microsecond=0) for reading in log if reading.date}
    clock = "%H:%M:%S" if len({moment.replace(second=0) for moment in moments}) < len(moments) else "%H:%M"
    seen = Counter[str]()

    def name(number: int, reading: Reading) -> str:
        date = f"{reading.date:%Y-%m-%d {clock}%z}".removesuffix(" 00:00") if reading.date else ""
        hour = reading.hour or ""
        label = f"{date} {hour}{' h' * hour.isdecimal()}".strip() or str(number)
        seen[label] += 1
        return label if seen[label] == 1 else f"{label} ({seen[label]})"

    return [name(number, reading) for number, reading in enumerate(log, start=1)]


def _readings(labels: np.ndarray, mask: np.ndarray) -> Message:
    return say(
        "{count} of {total} readings, first at {first}", count=int(mask.sum()), total=mask.size, first=labels[mask][0]
    )


def _judge(result: xr.Dataset, least_margin: float, remarks: Remarks) -> None:
    def readings(mask: xr.DataArray) -> Message:
        return _readings(result["reading"].values, mask.values)

    if (deviation := float(result["head_deviation"].mean())) < -MOST_HEAD_LOSS:
        remarks.failures.append(
            say(
                "The head is {loss:.1%} under the maker's on average, where {allowed:.0%} is allowed: look for "
                "wear, a throttle before the gauge, or an error in a meter or the density.",
                loss=-deviation,
                allowed=MOST_HEAD_LOSS,
            )
        )
    elif deviation > MOST_HEAD_LOSS:
        remarks.warnings.append(
            say(
                "The head is {excess:.1%} over the maker's: check the number of units, the speed and the density.",
                excess=deviation,
            )
        )
    if (short := result["npsh_available"] - result["npsh_required"].fillna(0) < least_margin).any():
        remarks.failures.append(
            say("The NPSH margin is under {margin:g m} in {readings}.", margin=least_margin, readings=readings(short))
        )
    if result["npsh_required"].isnull().all():
        remarks.warnings.append(say("The NPSH required is not known; give the pump's npshr, or a column maker_npshr."))
    if (impossible := result["efficiency"] > 1).any():
        remarks.warnings.append(
            say(
                "The liquid receives more than the logged power in {readings}; check both.",
                readings=readings(impossible),
            )
        )
