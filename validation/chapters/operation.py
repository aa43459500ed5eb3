"""The steady studies on the field cases. Their READMEs in cases/ credit the sources."""

import numpy as np

import oleoduc
from validation.comparison import Comparison
from validation.problems import BAR, CASES, G

GWH = 3.6e12
RECOMPUTED = {
    800: {"SP1": 37.86, "SP2": 35.69},
    1546: {"SP1": 102.21, "SP2": 61.71},
    1800: {"SP1": 65.32, "SP1bis": 71.70, "SP2": 73.77},
    2200: {"SP1": 95.06, "SP1bis": 96.88, "SP2": 95.98},
}


def near(quantity, reference, computed, unit, within):
    return Comparison(quantity, reference, float(computed), unit, within, relative=False)


def ob1_regimes():
    """Discharges on OB1, against the thesis' own method worked out again independently, with g = 9.81 m/s².

    The thesis' table does not follow from that method; [the case](../cases/ob1/README.md#design-regimes) shows both.
    """
    result = oleoduc.plan_regimes(oleoduc.load_case(CASES / "ob1/design.toml"))
    for flow, stations in RECOMPUTED.items():
        for station, pressure in stations.items():
            found = result.required_discharge.sel(regime=f"flow_{flow}", station=station) / BAR
            yield near(f"{station} at {flow:,} m³/h", pressure, found, "bar", 0.1)
    wrong = result.over_maop.values != [max(stations.values()) > 83 for stations in RECOMPUTED.values()]
    yield near("Regimes wrongly judged against the PMS", 0, wrong.sum(), "", 0)


def ob1_siting():
    """OB1's stations sited for 1,800 m³/h on its seven-point profile, against where they stand."""
    result = oleoduc.site_stations(oleoduc.load_case(CASES / "ob1/design.toml"), "1800 m3/h")
    yield near("Stations", 4, result.sizes["station"], "", 0)
    for name, built, sited in zip(
        ("SP1bis", "SP2", "SP3"), (189.83, 350.49, 492.245), result.station_chainage[1:], strict=True
    ):
        yield near(f"Chainage of {name}", built, sited / 1e3, "km", None)
    yield Comparison(
        "Flow that the steady solver finds with them", 1800, result.confirmed_flow.item() * 3600, "m³/h", 1e-4
    )


def og1_pumps():
    """OG1's published pump figures. The flow on the thesis' two parabolas is worked out, as it read 0.108 from a graph.

    The thesis gives 851 kW for two pumps with no method, and 870 kW were measured at 430 m³/h. The published curve
    gives less than either at that flow and the manual's speed, and more at the graph's point and the curve's speed.
    """
    case = oleoduc.load_case(CASES / "og1/pumps.toml")
    own, total, graph, rated = (
        oleoduc.operating_point(case, flow="430 m3/h", speeds="2700 rpm", regime=regime)
        for regime in (None, "no_suction", "graph", "nameplate")
    )
    yield near("Total head at 430 m³/h, with Haaland's friction", 753.48, total.target_head, "m", 0.5)
    yield near("NPSH available at 430 m³/h", 192.92, own.target_npsh_available, "m", 0.1)
    yield near("3.65 nq at the rated point", 84, 3.65 * rated.rated_specific_speed, "", 0.5)
    yield Comparison("Two pumps against 662.78 + 6,418.47 Q²", 0.1059, graph.flow.values[0], "m³/s", 5e-4)
    yield Comparison("Shaft power there", 851, graph.power.values[0] / 1e3, "kW", None)
    yield Comparison("Shaft power at 430 m³/h and 2,698 rpm", 851, own.option_power.values[0] / 1e3, "kW", None)


def djamaa_log():
    """The means of SP1bis' log, against those worked out independently, and the roughness that fits its suction."""
    case = oleoduc.load_case(CASES / "ob1/djamaa.toml")
    log, fit = oleoduc.diagnose_station(case), oleoduc.fit_roughness(case)
    yield near("Head from the gauges", 653, log.pump_head.mean(), "m", 0.5)
    yield near("Hydraulic power", 2496, log.hydraulic_power.mean() / 1e3, "kW", 0.5)
    yield near("NPSH required", 20.3, log.npsh_required.mean(), "m", 0.05)
    yield near("Suction with 0.046 mm", 9.6, (fit.measured_pressure + fit.case_residual).mean() / BAR, "bar", 0.05)
    yield near("Fitted roughness, against the design value", 0.046, fit.roughness * 1e3, "mm", None)


def ourhoud():
    """Wellhead pressures less those measured, against an independent calculation; then the network on its six pumps.

    The pumps' curve is drawn through the published operating point, so the last rows test the network alone.
    """
    case = oleoduc.load_case(CASES / "ourhoud/case.toml")
    fit = oleoduc.fit_roughness(case)
    excess = fit.case_residual.values / BAR
    for name, recomputed, found in (
        ("Mean", 2.50, excess.mean()),
        ("Root mean square", 2.87, np.sqrt(np.mean(excess**2))),
        ("Worst", 6.07, excess.max()),
    ):
        yield near(f"{name} excess", recomputed, found, "bar", 0.01)
    yield near("Root mean square after fitting the roughness", 2.87, fit.fitted_rms / BAR, "bar", None)
    pumped = oleoduc.solve_steady(case, "pumps")
    yield Comparison(
        "Flow of the pumps, against that measured", 2186, pumped.pump_flow.sum().item() * 3600, "m³/h", None
    )
    header = pumped.hydraulic_head.sel(probe="injection.discharge") - 199
    yield near("Header pressure", 234, header * 1022 * G / BAR, "bar", None)


def og1_cost():
    """In dinars. The thesis' 21.09 for a cubic metre drops a digit: its own totals give 26.09."""
    result = oleoduc.estimate_cost(CASES / "og1/cost.toml")
    yield near("Energy for a day", 57_990.55, result.daily_energy_cost, "DA", 0.005)
    yield near("Energy for a year", 20_876_597, result.yearly_energy_cost, "DA", 0.5)
    yield near("Annuity", 77_381_300, result.annuity, "DA", 0.5)
    yield near("A cubic metre", 26.09, result.unit_cost, "DA", 0.005)


def bejaia():
    """119 days at Béjaïa with the published powers, against an independent optimum and the thesis' plan."""
    result = oleoduc.schedule_terminal(CASES / "ob1/bejaia.toml")
    yield near("Least energy", 26.071, result.energy.sel(plan="best") / GWH, "GWh", 0.0005)
    yield near("Energy of the published plan", 31.336, result.energy.sel(plan="reference") / GWH, "GWh", 0.0005)
    yield near("Its last stock", 40_253, result.stock.sel(plan="reference")[-1] / 1e3, "t", 0.5)
    within = result.energy.sel(plan="within_maop") / GWH
    yield near("Least energy within the PMS, against the published plan", 31.336, within, "GWh", None)


STUDIES = {
    "OB1's regimes": ob1_regimes,
    "OB1's stations": ob1_siting,
    "OG1's pumps": og1_pumps,
    "The log of SP1bis": djamaa_log,
    "Ourhoud": ourhoud,
    "OG1's costs": og1_cost,
    "The plan for Béjaïa": bejaia,
}
