"""The common problem in rthym-moc 0.4.1, the fastest open solver found."""

import math

import rthym_moc as moc

BORE, WALL, POISSON = 0.59, 0.01, 0.3
FLOW = math.pi / 4 * BORE**2
FOOT, PSI = 0.3048, 6894.757


def _pipe(name, start, end, length, bore):
    """It takes no wave speed and no Darcy factor, so find the modulus and the Hazen-Williams C that give ours."""
    modulus = 319_000 * bore / WALL * (1 - POISSON**2) / ((4860 * FOOT / 1000) ** 2 - 1) * PSI
    hazen_williams = (10.67 * length * FLOW**1.852 / (loss(length, bore) * bore**4.871)) ** (1 / 1.852)
    keys = {"diameter_mm": bore * 1e3, "roughness": hazen_williams, "flow_m3s": FLOW, "wall_thickness_mm": WALL * 1e3}
    return moc.pipe_si(name, start, end, length_m=length, youngs_modulus_pa=modulus, poissons_ratio=POISSON, **keys)


def loss(length, bore):
    return 0.015 * length / bore * (BORE / bore) ** 4 / (2 * 9.80665)


def solver(time_step, over=10, spool=None):
    """`spool` is the length and bore of a last piece of pipe, before the valve."""
    length, bore = spool or (0, BORE)
    at_joint = 300 - loss(100e3 - length, BORE)
    at_valve = at_joint - loss(length, bore)
    # Its valve stands between two pipes, so one reach leads on to the outlet.
    tail = 1000 * time_step
    model = moc.MOCSolver()
    model.add_node(moc.node_si("tank", "PressureBoundary", elevation_m=0, head_m=300))
    valve = {"elevation_m": 0, "head_m": at_valve, "diameter_mm": bore * 1e3, "current_setting": 100}
    model.add_node(moc.node_si("valve", "Valve", **valve))
    model.add_node(moc.node_si("outlet", "PressureBoundary", elevation_m=0, head_m=at_valve - loss(tail, BORE)))
    model.add_pipe(_pipe("main", "tank", "joint" if spool else "valve", 100e3 - length, BORE))
    if spool:
        model.add_node(moc.node_si("joint", "Junction", elevation_m=0, head_m=at_joint))
        model.add_pipe(_pipe("spool", "joint", "valve", length, bore))
    model.add_pipe(_pipe("tail", "valve", "outlet", tail, BORE))
    model.set_valve_schedule("valve", [(0, 100), (over, 0)])
    return model


def peak_head(model, duration, time_step):
    """Its default unsteady friction diverges on long lines, so it is switched off."""
    return float(max(moc.run_si(model, duration, time_step, k_bru=0)["node_head_m"]["valve"]))
