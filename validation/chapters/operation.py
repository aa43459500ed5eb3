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
    """The discharge pressure that each station of OB1 must give is compared at four flows.

    The data and the method are from Drif and Mokhtari's thesis on OB1 (École Nationale Polytechnique, Algiers, 2017).
    Its own table of results does not follow from its method, so the reference is that method worked out again,
    separately from the program, with g = 9.81 m/s². [The case](../cases/ob1/README.md#design-regimes) shows both sets
    of figures. PMS is the French term for the MAOP.
    """
    result = oleoduc.plan_regimes(oleoduc.load_case(CASES / "ob1/design.toml"))
    for flow, stations in RECOMPUTED.items():
        for station, pressure in stations.items():
            found = result.required_discharge.sel(regime=f"flow_{flow}", station=station) / BAR
            yield near(f"{station} at {flow:,} m³/h", pressure, found, "bar", 0.1)
    wrong = result.over_maop.values != [max(stations.values()) > 83 for stations in RECOMPUTED.values()]
    yield near("Regimes wrongly judged against the PMS", 0, wrong.sum(), "", 0)


def ob1_siting():
    """The program sites stations along OB1 for 1,800 m³/h, and they are compared with the real ones.

    Only seven points of the profile are known, so the chainages have no target.
    """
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
    """OG1's pump calculations are compared with those that were published.

    They are from Bouzeroura and Dahache's thesis on OG1 (Université de Bouira, 2018). It reads a flow of 0.108 m³/s
    from a graph of two parabolas, the pumps' curve and the system's. Our reference is the calculated crossing of those
    parabolas.

    The thesis gives 851 kW for two pumps without saying how, and 870 kW were measured at 430 m³/h. At that flow, and at
    the speed in the operating manual, the published pump curve gives less than either figure. At the graph's operating
    point and the curve's own speed, it gives more. So the rows for power have no target.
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
    """The means of a day's log at SP1bis are compared with the same means worked out separately from the program.

    The log is from a master's thesis on the SP1bis station at Djamaa, whose authors, institution and year are not known
    to us. The NPSH required is that thesis' own figure. The last row gives the roughness that best fits the logged
    suction pressure, beside the design value.
    """
    case = oleoduc.load_case(CASES / "ob1/djamaa.toml")
    log, fit = oleoduc.diagnose_station(case), oleoduc.fit_roughness(case)
    yield near("Head from the gauges", 653, log.pump_head.mean(), "m", 0.5)
    yield near("Hydraulic power", 2496, log.hydraulic_power.mean() / 1e3, "kW", 0.5)
    yield near("NPSH required", 20.3, log.npsh_required.mean(), "m", 0.05)
    yield near("Suction with 0.046 mm", 9.6, (fit.measured_pressure + fit.case_residual).mean() / BAR, "bar", 0.05)
    yield near("Fitted roughness, against the design value", 0.046, fit.roughness * 1e3, "mm", None)


def ourhoud():
    """The Ourhoud network injects water into 28 wells, whose pressures were measured.

    The data are from Bennai and Yahiaoui's thesis on that network (Université de Tlemcen, 2021). The computed wellhead
    pressures exceed the measured ones. The first rows compare that excess with an independent calculation of it.

    The last two rows run the network on its six pumps. The pumps' curve is drawn through the published operating point,
    so those rows test the network and not the pumps.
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
    """OG1's costs are compared with the published ones, in Algerian dinars (DA).

    They are from Bouzeroura and Dahache's thesis on OG1 (Université de Bouira, 2018). It prints 21.09 for a cubic
    metre, but its own totals give 26.09, which is the reference here.
    """
    result = oleoduc.estimate_cost(CASES / "og1/cost.toml")
    yield near("Energy for a day", 57_990.55, result.daily_energy_cost, "DA", 0.005)
    yield near("Energy for a year", 20_876_597, result.yearly_energy_cost, "DA", 0.5)
    yield near("Annuity", 77_381_300, result.annuity, "DA", 0.5)
    yield near("A cubic metre", 26.09, result.unit_cost, "DA", 0.005)


def bejaia():
    """The program chooses OB1's flow for each of 119 days, to supply the Béjaïa terminal with the least energy.

    The demand, the power at each flow and the published plan are from Drif and Mokhtari's thesis on OB1 (École
    Nationale Polytechnique, Algiers, 2017). The reference for the least energy is an optimum found separately from the
    program. The last row allows only the flows that keep the line within its MAOP (PMS).
    """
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
