"""A station's log against its maker's curve."""

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.readings import Reading
from oleoduc.errors import CaseError
from oleoduc.network.build import build_network
from oleoduc.physics.constants import GRAVITY, RPM, Floats
from oleoduc.studies.operation.pump_set import PumpSet
from oleoduc.studies.operation.results import Remarks, chosen_station, labels, over, study_dataset

MOST_HEAD_LOSS = 0.05  # of the maker's head, on average


def diagnose_station(case: Case, station: str | None = None, regime: str | None = None) -> xr.Dataset:
    """Head, power, efficiency and NPSH margin for each reading of a station's `log`."""
    selection = Selection(case, regime)
    installation = selection.installation
    logged = [name for name, one in installation.stations.items() if one.log]
    if not logged and installation.stations:
        raise CaseError(f'{selection.origin}: no station has a log; add log = "FILE" to one')
    name, given = chosen_station(selection, logged[0] if station is None and len(logged) == 1 else station)
    if not given.log:
        raise CaseError(f'{selection.origin}: stations.{name}: has no log; add log = "FILE"')
    network, log, remarks = build_network(selection), given.log, Remarks()
    device = next(one for one in network.stations if one.name == name)
    pump = device.pump

    flow, suction, discharge = (column(log, key) for key in ("flow", "suction", "discharge"))
    speed, running = column(log, "speed", device.speed), column(log, "running", device.running)
    weight = GRAVITY * column(log, "density", network.fill.base.density)
    pumping = (flow > 0) & (speed > 0) & (running > 0)
    if not pumping.any():
        raise CaseError(
            f"{selection.origin}: stations.{name}.log: no reading has a flow, a speed and a running unit; check its "
            "columns, and the station's `running`"
        )
    if running.max() > 1 and given.arrangement is None:
        raise CaseError(f'{selection.origin}: stations.{name}.arrangement: missing; add "series" or "parallel"')
    ratio = np.where(pumping, speed / pump.rated_speed, np.nan)
    in_row, abreast = (running, 1) if device.in_series else (1, running)
    in_row, unit_flow = np.where(pumping, in_row, np.nan), flow / np.where(pumping, abreast, np.nan)

    head = (discharge - suction) / weight / in_row
    hydraulic, shaft = np.where(pumping, (discharge - suction) * flow, np.nan), column(log, "power")
    efficiency = hydraulic / np.where(shaft > 0, shaft, np.nan)
    unit, share = PumpSet(pump, 1, False, pump.rated_speed), unit_flow / ratio
    curve_head = pump.head_at(speed, unit_flow)
    curve_efficiency = network.fill.base.weight * unit_flow * curve_head / (speed * pump.torque_at(speed, unit_flow))
    maker_head = column(log, "maker_head", curve_head)
    maker_efficiency = column(log, "maker_efficiency", curve_efficiency)
    required = column(log, "maker_npshr", ratio**2 * (pump.npshr(share / pump.rated_flow) if pump.npshr else np.nan))
    available = np.where(pumping, (suction - network.fill.base.vapour_pressure) / weight, np.nan)

    samples = np.linspace(0, max(1.3 * pump.rated_flow, 1.05 * np.nanmax(share)), 81)
    variables = over(
        "reading",
        reading=labels(reading_names(log), "reading"),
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
        remarks.warnings.append(f"{outside.sum()} readings lie off the pump's curve, which is extrapolated for them.")
    if np.isnan(column(log, "speed")).any():
        remarks.estimates.append(f"Readings with no speed are taken to be at {device.speed / RPM:.0f} rpm.")
    if not pumping.all():
        remarks.warnings.append(f"The station is stopped in {(~pumping).sum()} readings, which are left out.")
    _judge(xr.Dataset(variables), installation.limits.npsh_margin, remarks)
    about = {"station": name, "curve_speed": pump.rated_speed / RPM, "maker_values": "log" if from_log else "case"}
    return study_dataset("diagnose", selection, variables, remarks, **about)


def column(log: list[Reading], key: str, default: Floats | float = np.nan) -> Floats:
    values = np.array([getattr(reading, key) for reading in log], float)
    return np.where(np.isnan(values), default, values)


def reading_names(log: list[Reading]) -> list[str]:
    def name(number: int, reading: Reading) -> str:
        date = f"{reading.date:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if reading.date else ""
        hour = reading.hour or ""
        return f"{date} {hour}{' h' * hour.isdecimal()}".strip() or str(number)

    return [name(number, reading) for number, reading in enumerate(log, start=1)]


def _judge(result: xr.Dataset, least_margin: float, remarks: Remarks) -> None:
    def some(mask: xr.DataArray) -> str:
        return f"{int(mask.sum())} of {mask.size} readings, first at {result['reading'].values[mask.values][0]}"

    if (deviation := float(result["head_deviation"].mean())) < -MOST_HEAD_LOSS:
        remarks.failures.append(
            f"The head is {-deviation:.1%} under the maker's on average, where {MOST_HEAD_LOSS:.0%} is allowed: look "
            "for wear, a throttle before the gauge, or an error in a meter or the density."
        )
    elif deviation > MOST_HEAD_LOSS:
        remarks.warnings.append(
            f"The head is {deviation:.1%} over the maker's: check the number of units, the speed and the density."
        )
    if (short := result["npsh_available"] - result["npsh_required"].fillna(0) < least_margin).any():
        remarks.failures.append(f"The NPSH margin is under {least_margin:g} m in {some(short)}.")
    if result["npsh_required"].isnull().all():
        remarks.warnings.append("The NPSH required is not known; give the pump's npshr, or a column maker_npshr.")
    if (impossible := result["efficiency"] > 1).any():
        remarks.warnings.append(f"The liquid receives more than the logged power in {some(impossible)}; check both.")
