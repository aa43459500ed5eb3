"""The inside of a station, logic, relief ways and air, added to a random line."""


def as_built(tables, random, end, place, bar):
    """Returns what it was given. Nothing is left to be estimated.

    `end` is the name of the terminal's valve, `place` gives the keys of a point at a share of the line's length, and
    `bar` is a pressure that is over the steady one at the first station.
    """
    station, features = tables["stations"]["SP1"], set()
    pump = tables["pumps"][station["pump"]]
    rated = float((pump.get("flow") or pump["curve"][2]["flow"]).split()[0])

    def chance(odds, feature):
        features.update([feature] * bool(drawn := random.random() < odds))
        return drawn

    if chance(0.4, "recycle"):
        pump["min_flow"] = f"{rated * random.uniform(0.2, 0.6)} m3/s"
        station |= {"recycle": True, "recycle_time": f"{random.uniform(1, 20)} s", "check_valve": True}
    if chance(0.3, "motor"):
        torque = 4e4 * rated * float((pump.get("head") or pump["curve"][0]["head"]).split()[0]) / 300
        pump["motor"] = [{"speed": f"{rpm} rpm", "torque": f"{torque} N*m"} for rpm in (0, 3000)]
    if station["running"] > 1 and chance(0.5, "unlike units"):
        share = random.uniform(0.75, 1.05)
        curve = {"curve": [_scaled(row, share) for row in pump["curve"]]} if "curve" in pump else {}
        tables["pumps"]["other"] = _scaled(pump, share) | curve
        station["units"] = [station.pop("pump")] * (station.pop("installed", station["running"]) - 1)
        station["units"].insert(1, "other")
    if chance(0.3, "relief to the suction"):
        keys = {"discharge_to": "SP1.suction", "balanced": True, "kv": rated * 300, "fl": 0.9}
        tables["reliefs"]["bypass"] = place(0, set_pressure=f"{bar * random.uniform(1, 1.2)} bar", **keys)
    if chance(0.3, "rate of rise"):
        keys = {"rate_of_rise": f"{random.uniform(0.2, 2)} bar/s", "kv": rated * 500, "fl": 0.9}
        tables["reliefs"]["early"] = place(1, set_pressure=f"{2 * bar} bar", **keys)
    if chance(0.4, "logic"):
        when = [{"valve": end, "below": 0.001}, {"probe": f"{end}.upstream", "above": "0.5 bar/s"}]
        delay = f"{random.uniform(0, 20)} s"
        tables["switches"]["logic"] = {"when": when, "votes": 1, "signal_delay": delay, "events": [{"trip": "SP1"}]}
    if chance(0.6, "air valve"):
        rows = tables["lines"]["main"]["profile"][1:-1]
        top = max(rows, key=lambda row: float(row["elevation"].split()[0]), default=None)
        sizes = {"inflow_diameter": "100 mm", "outflow_diameter": f"{10 ** random.uniform(0.5, 1.7)} mm"}
        tables["air_valves"] = {"summit": place(0.5, **sizes) | ({"at": top["chainage"]} if top else {})}
    return features


def _scaled(table, share):
    return table | ({"head": f"{float(table['head'].split()[0]) * share} m"} if "head" in table else {})
