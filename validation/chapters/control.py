"""Controllers, starts and switches."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    IMPEDANCE,
    OB1,
    WEIGHT,
    at,
    plain_line,
    pumped_line,
    run,
    run_shipped,
    trace,
)


def pid_loop():
    """A valve controls the flow into a long pipe, and its set-point is suddenly raised by a quarter.

    The reference integrates the textbook PID equations separately from the program. The proportional band is 0.4 m³/s,
    the integral time is 4 s and the actuator's lag is 1 s. Errors are shares of the change in the set-point.
    """
    capacity = 2000 / 3600 * np.sqrt(1000 / (DENSITY * BAR))
    start = 0.2 / (capacity * np.sqrt(5 * BAR))

    def flow(opening):
        return brentq(lambda q: (q / (capacity * opening)) ** 2 - 5 * BAR + IMPEDANCE * (q - 0.2), 0, 1)

    for label, derivative in (("PI", 0), ("PID, 0.8 s", 0.8)):

        def rates(_, state, derivative=derivative):
            opening, integral, smoothed = state
            q = flow(opening)
            slope = (q - smoothed) * 8 / (derivative or 1)
            action = (0.25 - q - derivative * slope) / 0.4
            return (start + action + integral - opening), action / 4, slope

        time = np.linspace(0, 60, 601)
        exact = np.array(
            [flow(u) for u in solve_ivp(rates, (0, 60), [start, 0, 0.2], t_eval=time, rtol=1e-8, atol=1e-10).y[0]]
        )
        tuning = {
            "flow_band": "0.4 m3/s",
            "integral_time": "4 s",
            "derivative_time": f"{derivative} s",
            "stroke_time": "0.01 s",
        }
        tables = plain_line(length="40 km") | {"valves": {"FCV": at("0 km", kv=2000, flow="0.2 m3/s", **tuning)}}
        tables["nodes"]["outlet"]["pressure"] = "25 bar"
        result = run(tables, 60, {"time": "0 s", "set_point": "FCV.flow", "to": "0.25 m3/s"}, time_step="0.005 s")
        computed = np.interp(time, result.time, trace(result, "FCV.downstream", "flow"))
        yield difference(f"Largest error of flow, {label}", 100 * abs(computed - exact).max() / 0.05, "%", 1)
    yield Plot("pid", "Time [s]", "Flow [m³/s]", {"Textbook PID": (time, exact), "oleoduc": (time, computed)})


def start_into_a_shut_in_line():
    """A pump comes up to speed in 20 s, against a line that is shut in at 15 bar.

    It should start to deliver when its suction pressure plus its shut-off head reaches that pressure. At full speed,
    its flow should be where its curve meets the pipe's characteristic, p = p0 + BQ.
    """
    tables = pumped_line(station={"running": 0}, length="30 km")
    tables |= {"valves": {"end": at("30 km", kv=500, opening=0)}, "shut_in": {"line": at("3 km", pressure="15 bar")}}
    result = run(tables, 25, {"time": "0 s", "start": "SP/1", "over": "20 s"})
    flow = trace(result, "SP.discharge", "flow")
    yield Comparison(
        "Time of the first flow", 20 * np.sqrt(10 * BAR / WEIGHT / 300), result.time.values[flow > 0][0], "s"
    )
    final = brentq(lambda q: WEIGHT * (300 - 2500 * q**2) - 10 * BAR - IMPEDANCE * q, 0, 1)
    yield Comparison("Speed of the liquid at 25 s", final / AREA, flow[-1] / AREA, "m/s")


def cascade():
    """OB1's station SP2 trips with the controllers in manual, and switches then trip the stations on both sides.

    The first rows compare the arrival of each wave with its distance over Korteweg's wave speed. The others check the
    switches. Each station must trip when its switch's delays have run out, counted from the last time that the recorded
    pressure crossed the threshold.
    """
    result = run_shipped(OB1, "SP2_cascade", duration="800 s")
    time = result.time.values
    trips = result.isel(event=result.event_kind.values == "trip")
    when = dict(zip(trips.event_device.values, trips.event_time.values, strict=True))

    def travel(length, wall):
        return length * np.sqrt(795.8 * (1 / 1.461e9 + 0.91 * (0.6096 - 2 * wall) / (207e9 * wall)))

    for probe, arrival in (("SP3.suction", travel(141_755, 0.0098)), ("SP1bis.discharge", travel(160_660, 0.0073))):
        pressure = trace(result, probe)
        yield Comparison(f"Arrival at {probe}", 10 + arrival, time[abs(pressure - pressure[0]) > 10][0], "s")
    switches = ("SP3", "SP3.suction", 3, 3), ("SP1bis", "SP1bis.discharge", 72, 3), ("SP1", "SP1bis.suction", 38, 12)
    for station, probe, threshold, delays in switches:
        past = (trace(result, probe) < threshold * BAR) == (probe == "SP3.suction")
        crossed = time[~past & (time < when[station])][-1]
        yield Comparison(f"Trip of {station}", crossed + delays, when[station], "s", result.time_step, relative=False)
    curves = {
        probe: (time, trace(result, probe) / BAR)
        for probe in ("SP2.discharge", "SP3.suction", "SP1bis.discharge", "SP1bis.suction")
    }
    yield Plot("cascade", "Time [s]", "Pressure [bar]", curves)


STUDIES = {"A PID loop": pid_loop, "A start from rest": start_into_a_shut_in_line, "A cascade of trips": cascade}
