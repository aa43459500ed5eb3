"""Lines with batches or a heat balance, which the validation, the tests and the benchmarks share."""

from validation.problems import at, pipe, profile

KELVIN = 273.15
DIESEL = {"density": "840 kg/m3", "viscosity": "5 cSt", "vapour_pressure": "0.01 bara", "bulk_modulus": "1.5 GPa"}
GASOLINE = {"density": "740 kg/m3", "viscosity": "0.6 cSt", "vapour_pressure": "0.6 bara", "bulk_modulus": "1.0 GPa"}


def batch(start, end, fluid):
    """Between two kilometres."""
    return {"from": f"{start} km", "to": f"{end} km", "fluid": fluid}


def viscosities(*rows):
    """From pairs of °C and cSt."""
    return [{"temperature": f"{celsius} degC", "viscosity": f"{value} cSt"} for celsius, value in rows]


def products_line(**line):
    """Diesel behind gasoline. With no friction, the tank's pressure gives 1,000 m3/h through the valve."""
    keys = {"bore": "0.5 m", "wall": "8 mm", "wave_speed": None, "roughness": "0.046 mm"}
    keys |= {"profile": profile((0, 0), (60, 100), (100, 50)), "batches": [batch(0, 60, "diesel")]}
    lifted = (840 * 100 - 740 * 50) * 9.80665
    supply = {"pressure": f"{21e5 + lifted} Pa"} if "friction_factor" in line else {"inflow": "1000 m3/h"}
    return {
        "format": 1,
        "fluid": dict(GASOLINE),
        "fluids": {"diesel": dict(DIESEL)},
        "nodes": {"tank": supply, "outlet": {"pressure": "20 bar"}},
        "lines": {"main": pipe("tank", "outlet", **keys | line)},
        "valves": {"end": at("100 km", kv=1000 * 0.74**0.5, fl=1)},
    }


def hot_line(**line):
    keys = {"bore": "0.7 m", "wall": "10 mm", "roughness": "0.046 mm", "ground_temperature": "8 degC"}
    keys |= {"burial_depth": "1.5 m", "soil_conductivity": "1.5 W/m/K"}
    return {
        "format": 1,
        "fluid": {
            "density": "870 kg/m3",
            "expansion": "0 1/K",
            "specific_heat": "2000 J/kg/K",
            "viscosity": viscosities((20, 100), (50, 20)),
            "vapour_pressure": "0.6 bara",
        },
        "nodes": {"depot": {"inflow": "2500 m3/h", "temperature": "55 degC"}, "terminal": {"pressure": "3 bar"}},
        "lines": {"main": pipe("depot", "terminal", "120 km", **keys | line)},
    }


def slow_hot_line(fall):
    """A heavy oil, driven by that many bar."""
    tables = hot_line()
    tables["fluid"] |= {"density": "950 kg/m3", "viscosity": viscosities((10, 20_000), (80, 150))}
    tables["nodes"]["depot"] = {"pressure": f"{3 + fall} bar", "temperature": "80 degC"}
    keys = {"bore": "0.3 m", "roughness": "0.046 mm", "ground_temperature": "10 degC", "heat_transfer": "3 W/m2/K"}
    return tables | {"lines": {"main": pipe("depot", "terminal", maop="60 bar", **keys)}}


def with_real_oil(tables, random, length, chainage=float):
    """Give the line `main` batches, and by chance a heat balance and a drag reducer. Returns what it was given.

    `chainage` turns kilometres from the supply into the line's own. Nothing is left to be estimated, and the
    batches are no heavier or thicker than the liquid that the pumps were chosen for.
    """
    line, fluid, features = tables["lines"]["main"], tables["fluid"], {"batches"}
    density, viscosity = (float(fluid[key].split()[0]) for key in ("density", "viscosity"))
    light = {"density": f"{density * random.uniform(0.85, 0.97)} kg/m3", "vapour_pressure": "0.7 bara"}
    light |= {"viscosity": f"{max(viscosity * random.uniform(0.1, 1), 0.6)} cSt", "bulk_modulus": "1.05 GPa"}
    tables["fluids"] = {"light": light}
    ends = sorted(random.uniform(0.02, 0.98, 2 * random.integers(1, 4)) * length)
    line["batches"] = [batch(*sorted(map(chainage, pair)), "light") for pair in zip(ends[::2], ends[1::2], strict=True)]
    if random.random() < 0.6:
        features.add("heat balance")
        for node in tables["nodes"].values():
            node["temperature"] = "45 degC"
        fluid["viscosity"] = viscosities((5, 2 * viscosity), (70, max(viscosity / 2, 0.5)))
        thin = float(light["viscosity"].split()[0])
        light["viscosity"] = viscosities((5, 1.2 * thin), (70, 0.6 * thin))
        for liquid in (fluid, light):
            boils_at = float(liquid["vapour_pressure"].split()[0])
            rows = ((5, 0.5 * boils_at), (70, boils_at))
            liquid["vapour_pressure"] = [{"temperature": f"{t} degC", "vapour_pressure": f"{p} bara"} for t, p in rows]
            liquid |= {"expansion": "8e-4 1/K", "specific_heat": "2000 J/kg/K"}
        line |= {"ground_temperature": "8 degC", "heat_transfer": f"{10 ** random.uniform(0, 1.3)} W/m2/K"}
        if random.random() < 0.4:
            features.add("heater")
            tables["heaters"] = {"H1": at(f"{chainage(random.uniform(0.2, 0.8) * length)} km", temperature="60 degC")}
    if random.random() < 0.4:
        features.add("drag reducer")
        place = f"{chainage(random.uniform(0.01, 0.5) * length)} km"
        tables["drag_reducers"] = {"D1": at(place, reduction=random.uniform(0.1, 0.5), decay_length=f"{length} km")}
    return features
