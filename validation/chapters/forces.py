"""Forces on straight legs."""

from validation.comparison import Comparison
from validation.problems import AREA, DENSITY, closure, plain_line, run


def leg(start, end, **keys):
    return {"line": "main", "from": f"{start} m", "to": f"{end} m", **keys}


def forces():
    """A leg of 30 m, in a frictionless line of 0.5 m bore that carries 850 kg/m³ at 1.5 m/s. A sudden closure puts
    Joukowsky's pressure on the bore for as long as its front takes to cross the leg. A flow that is stopped evenly in
    2 s gives the leg's mass times the deceleration."""
    tables = plain_line(speed=1.5, length="3 km") | {"legs": {"L1": leg(2950, 2980)}}
    sudden = run(tables, 2, closure(1))
    yield Comparison("Sudden closure", DENSITY * 1.5 * AREA, sudden.leg_peak_force.item() / 1e3, "kN")
    impulse = sudden.leg_force.integrate("time").item()
    yield Comparison("How long that force lasts", 30, 1e3 * impulse / sudden.leg_peak_force.item(), "ms")
    tables["nodes"]["outlet"] = {"outflow": f"{1.5 * AREA} m3/s"}
    even = run(tables, 4, {"time": "1 s", "node": "outlet", "to": "0 m3/s", "over": "2 s"})
    yield Comparison("Stopped evenly in 2 s", DENSITY * 30 * AREA * 0.75 / 1e3, even.leg_peak_force.item() / 1e3, "kN")


STUDIES = {"Forces on a leg": forces}
