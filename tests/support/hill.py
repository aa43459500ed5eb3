"""A small line over a hill, as the files that a user would write."""

HILL_CASE = """\
format = 1
title = "Hill line"

[fluid]
density = "816 kg/m3"
viscosity = "3.2 cSt"
vapour_pressure = "0.6 bara"
bulk_modulus = "1.4 GPa"

[nodes.depot]
pressure = "6 bar"
[nodes.terminal]
pressure = "3 bar"

[lines.main]
from = "depot"
to = "terminal"
profile = "profile.csv"
outside_diameter = "24 in"
wall = "9.52 mm"
grade = "X52"
roughness = "0.046 mm"
sections = [{ from = "60 km", to = "80 km", wall = "7.92 mm" }]

[pumps.mainline]
speed = "2950 rpm"
curve = "pump.csv"
inertia = "40 kg*m2"

[stations.SP1]
line = "main"
at = "0 km"
pump = "mainline"
arrangement = "series"
installed = 3
running = 2

[valves.inlet]
line = "main"
at = "120 km"
kv = 4000
characteristic = "ball"

[reliefs.PSV]
line = "main"
at = "120 km"
set_pressure = "60 bar"
kv = 600
tank = "100 m3"

[probes.summit]
line = "main"
at = "47 km"

[regimes.low]
stations.SP1.running = 1

[scenarios.closure]
regime = "low"
duration = "600 s"
events = [
  { time = "5 s", valve = "inlet", to = 0.0, over = "30 s" },
  { time = "90 s", trip = "SP1" },
]
"""
PROFILE = "chainage [km],elevation [m]\n0,150\n47,200.5\n120,130\n"
PUMP = "flow [m3/h],head [m],power [kW],npshr [m]\n0,300,600,\n1000,280,850,5\n2000,220,1150,9\n2800,143.2,1300,16\n"
