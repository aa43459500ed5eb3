"""The two Algerian lines. Their READMEs in cases/ credit the sources."""

import oleoduc
from validation.comparison import Comparison
from validation.problems import BAR, OB1, OG1, pipe, profile, steady


def sp1bis_log():
    """On average over a day's log on OB1, 1,763 m³/h leave SP1 at 63 bar and lose 58 bar to friction before SP1bis.

    The log is from a master's thesis on the SP1bis station at Djamaa, whose authors, institution and year are not known
    to us.

    The first row is an independent test of friction. The other two are not, because the pump heads of the shipped case
    were chosen to give the logged flow.
    """
    tables = {
        "format": 1,
        "fluid": {"density": "795.8 kg/m3", "viscosity": "3 cSt", "vapour_pressure": "0.62 bara"},
        "nodes": {"SP1": {"pressure": "63 bar"}, "SP1bis": {"outflow": "1763 m3/h"}},
        "lines": {
            "main": pipe(
                "SP1", "SP1bis", profile=profile((0, 150.34), (189.81, 83)), bore="0.595 m", roughness="0.046 mm"
            )
        },
    }
    yield Comparison(
        "Suction, from the logged flow and discharge",
        10.45,
        steady(tables).steady_pressure.values[-1] / BAR,
        "bar",
        1,
        False,
    )
    shipped = oleoduc.solve_steady(oleoduc.load_case(OB1)).sel(probe="SP1bis.suction")
    yield Comparison("Suction in the shipped case", 10.45, shipped.pressure.item() / BAR, "bar", 1, False)
    yield Comparison("Flow in the shipped case", 1763, shipped.flow.item() * 3600, "m³/h", 0.01)


def og1_manual():
    """OG1's discharge pressure is compared with the line's operating manual, at three flows.

    The manual's figures and the measured power are quoted in Bouzeroura and Dahache's thesis on OG1 (Université de
    Bouira, 2018). In each regime the valves are set to give the manual's flow with the summit at 0 bar, so the rows for
    flow only confirm that setting.
    """
    case = oleoduc.load_case(OG1)
    for regime, flow, manual in ((None, 430, 59), ("flow_580", 580, 63), ("flow_650", 650, 68)):
        outlet = oleoduc.solve_steady(case, regime).sel(probe="outlet.downstream")
        yield Comparison(f"Discharge at {flow} m³/h", manual, outlet.pressure.item() / BAR, "bar", 1.3, False)
        yield Comparison(f"Flow for {flow} m³/h", flow, outlet.flow.item() * 3600, "m³/h")
    power = oleoduc.solve_steady(case).pump_power.sum().item()
    yield Comparison("Shaft power at 430 m³/h, against that measured", 870, power / 1e3, "kW", None)


STUDIES = {"OB1 at SP1bis": sp1bis_log, "OG1": og1_manual}
