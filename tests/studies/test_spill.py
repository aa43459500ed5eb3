"""The spill study: closed forms, a search of every path for every piece of pipe, and the command."""

import itertools
import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Selection
from oleoduc.network.devices import Places
from oleoduc.studies.spill.drainage import Basin, Breaks, Passage, Source
from oleoduc.studies.spill.rupture import simulate_rupture
from oleoduc.studies.spill.stretch import Liquid, Stretch
from oleoduc.studies.spill.valve_siting import best_place
from support.manual import commands, run_python, unprinted
from validation.chapters.spill import AREA, FLOW, estimate, valleys
from validation.problems import DENSITY, WEIGHT, at, parabolic_pump, pipe, profile

KM, TIME = AREA * 1e3, 780  # m3 in a kilometre, and seconds to shut down
BORE = 0.59
WORKED = KM * (6 + 8 / 7 + BORE / 2 * (2 / 30 + 2 / 30 + 2 / 70))  # with the wedges behind its three sills


def at_km(result, km, variable="drain_volume", line="main"):
    """On each side of any device there."""
    return result[variable].values[(abs(result.chainage.values - km * 1e3) < 1e-3) & (result.line.values == line)]


def pack(result):
    """All that the worked example adds before the shutdown, as it has no tank that can feed and no valve within."""
    return result.runout_volume.values.min()


def branch(start, end, *points):
    return pipe(start, end, profile=profile(*points), bore="0.59 m", friction_factor=0.02)


def test_the_worked_example():
    result = estimate(valleys())
    assert at_km(result, 6) == pytest.approx([WORKED])
    assert pytest.approx(1953, rel=0.007) == WORKED  # by the centre line alone
    assert (result.worst_line, result.worst_chainage.item()) == ("main", pytest.approx(6000, abs=30))
    assert result.spill_volume.values == pytest.approx(result.drain_volume.values + FLOW * TIME + pack(result))
    assert at_km(result, 2) == pytest.approx([KM * (2 * 20 / 70 + BORE / 2 * (2 / 30 + 2 / 60 + 2 / 70))])
    assert not result.unbounded.any()
    assert result.attrs["failures"] == ""


def test_flat_pipe_drains_whole_and_a_valve_halves_it():
    tables = valleys((70, 70, 70), 5)
    tables["lines"]["main"]["sections"] = [{"from": "0 km", "to": "2 km", "bore": f"{0.59 * math.sqrt(2)} m"}]
    result = estimate(tables)
    assert result.drain_volume.values == pytest.approx(12 * KM)
    block = result.sel(addition="block_valve")
    # Until it shuts, the level pipe beyond it runs out past it, at Benjamin's rate.
    slump = 0.542 * AREA * math.sqrt(9.80665 * BORE) * TIME
    assert block.addition_chainage == pytest.approx(4000, abs=800)
    assert slump < block.addition_worst_volume - 6 * KM - FLOW * TIME < 2**2.5 * slump
    assert result.addition_line.sel(addition="check_valve") == ""  # all of it still drains to the far end


def test_no_single_valve_helps_two_stretches_that_are_as_bad():
    tables = valleys((70, 70, 70), 5)
    tables["valves"]["middle"] = at("5 km", loss_coefficient=0.01)
    result = estimate(tables)
    assert result.addition_line.values.tolist() == ["", ""]
    assert (result.addition_spill_volume == result.spill_volume).all()


@pytest.mark.parametrize("table", ["valves", "check_valves"])
def test_a_case_with_the_advised_valve_spills_what_was_promised(table):
    added = estimate(tables := valleys()).sel(addition={"valves": "block_valve", "check_valves": "check_valve"}[table])
    tables[table]["new"] = at(f"{added.addition_chainage.item()} m", loss_coefficient=0.01)
    assert added.addition_worst_volume < added.worst_volume
    assert estimate(tables).worst_volume == pytest.approx(
        added.addition_worst_volume.item(), rel=2e-3
    )  # its points move


@settings(max_examples=5)
@given(st.lists(st.integers(0, 4).map(lambda n: 10 * n), min_size=3, max_size=7))
def test_the_mirrored_line(heights):
    """It is surveyed from its other end, so its flow runs towards lower chainage."""
    forward, backward = valleys(heights), valleys(heights[::-1])
    forward["check_valves"]["mid"] = at("1 km")
    end = 2 * (len(heights) - 1)
    backward["lines"]["main"] |= {"from": "outlet", "to": "supply"}
    backward["check_valves"] = {
        "mid": at(f"{end - 1} km", direction="backward"),
        "tank": at("0 km", direction="backward"),
    }
    one, other = estimate(forward), estimate(backward)
    assert one.chainage.values == pytest.approx(end * 1e3 - other.chainage.values[::-1], abs=1e-6)
    assert one.spill_volume.values == pytest.approx(other.spill_volume.values[::-1])
    assert one.addition_worst_volume.values == pytest.approx(other.addition_worst_volume.values)
    assert (one.addition_direction == -other.addition_direction).all()


@pytest.mark.parametrize(("check_valve", "at_the_foot"), [(True, 4), (False, 8)])
def test_a_stopped_station_holds_back_only_what_its_check_valve_does(check_valve, at_the_foot):
    tables = valleys((0, 40, 80), 4) | {"pumps": {"type": parabolic_pump()}}
    tables["nodes"]["outlet"]["pressure"] = "25 bar"
    tables["stations"] = {"SP": at("4 km", pump="type", check_valve=check_valve)}
    assert at_km(estimate(tables), 0) == pytest.approx([at_the_foot * KM])
    tables["lines"]["main"]["profile"] = profile((0, 80), (8, 0))
    assert at_km(estimate(tables), 8) == pytest.approx([8 * KM])


def test_a_branch_drains_to_the_line_and_can_draw_its_whole_flow():
    tables = valleys()
    tables["nodes"] |= {"tee": {}, "spur": {"outflow": "0.01 m3/s"}}
    tables["lines"] = {
        "main": branch("supply", "tee", (0, 0), (2, 20)),
        "onward": branch("tee", "outlet", (0, 20), (3, 50)),
        "spur": branch("tee", "spur", (0, 20), (1, 10), (5, 50)),
    }
    tables["valves"]["end"], tables["check_valves"] = at("3 km", "onward", loss_coefficient=1), {}
    result = estimate(tables)
    assert at_km(result, 0) == pytest.approx([(2 + 3 + 3 + BORE * (1 / 10 + 4 / 40)) * KM])
    assert at_km(result, 1, line="spur") == pytest.approx([(1 + 3 + 4 + BORE / 10) * KM])
    assert result.pumped_volume.values == pytest.approx(FLOW * TIME)


def test_a_tank_that_no_valve_shuts_off_has_no_bound():
    tables = valleys((0, 200, 0, 100), 2) | {"check_valves": {}}
    tables["nodes"]["outlet"] = {"head": "250 m"}
    tables["spill"]["valves"] = ["start"]
    assert estimate(tables).unbounded.all()

    tables["nodes"]["outlet"] = {"head": "150 m"}  # the summit now protects the first slope
    result = estimate(tables)
    assert (result.unbounded == ((result.chainage > 2000) & (result.elevation <= 150))).all()
    assert 'No valve shuts off node "outlet"' in result.attrs["failures"]

    tables["nodes"]["outlet"] = {"head": f"{200 - 0.45e5 / WEIGHT} m"}  # but not from a siphon
    assert at_km(estimate(tables), 0, "unbounded")
    assert not estimate(tables | {"check_valves": {"tank": at("6 km")}}).unbounded.any()


def test_vessels_and_surge_tanks_empty_too():
    tables = valleys() | {"atmosphere": "1.01325 bara"}
    tables["vessels"] = {"V": at("3 km", volume="50 m3", gas_volume="20 m3")}
    tables["surge_tanks"] = {"T": at("8 km", diameter="2 m", one_way=True, level="170 m")}
    result = estimate(tables)
    gauge = 5e5 + WEIGHT * 50 + (0.02 * 9000 / BORE + 1) * DENSITY / 2 * (FLOW / AREA) ** 2
    driven = 20 * gauge / 101_325  # by Boyle's law, its gas takes that much more room
    reach = BORE / 2 + 50_000 / WEIGHT  # the open tank lets a siphon form
    assert at_km(result, 6) == pytest.approx(
        [KM * (6 + 8 / 7 + reach * (4 / 30 + 2 / 70)) + driven + 10 * math.pi], rel=1e-3
    )
    behind_the_summit = KM * (4 / 7 + reach * (2 / 30 + 2 / 60 + 2 / 70))
    assert at_km(result, 2) == pytest.approx([behind_the_summit + driven], rel=1e-3)  # above the tank's level


def test_a_liquid_that_boils_in_the_open_leaves_no_pipe_full():
    result = estimate(valleys(vapour_pressure="3 bara"))
    assert result.drain_volume.values == pytest.approx(12 * KM)
    assert "boils" in result.attrs["warnings"]


@pytest.mark.parametrize(("flow", "counted"), [(0.5, 0.5), (0.1, FLOW)])
def test_a_stated_flow_can_only_raise_the_volume(flow, counted):
    tables = valleys()
    tables["spill"]["flow"] = f"{flow} m3/s"
    result = estimate(tables)
    assert result.pumped_volume.values == pytest.approx(counted * TIME)
    assert ("less than the steady flow" in result.attrs["warnings"]) == (flow < FLOW)


def test_the_line_pack_is_counted():
    tables = valleys((0, 0), 100)
    tables["lines"]["main"]["friction_factor"], tables["nodes"]["outlet"]["pressure"] = 0, "50 bar"
    assert estimate(tables).runout_volume.values == pytest.approx(100 * KM * 50e5 / (DENSITY * 1000**2), rel=1e-3)


def test_the_simulated_rupture_keeps_to_its_side_of_a_valve():
    """Fed by a tank through 2 km of pipe, it soon flows as Darcy and the jet's own head allow."""
    tables = valleys((100, 0, 0), 2)
    tables["nodes"] = {"supply": {"pressure": "5 bar"}, "outlet": {"head": "0 m"}}
    tables["lines"]["main"]["profile"] = profile((0, 100), (2, 0), (2.5, 0))
    tables["valves"] = {"start": at("0 km", loss_coefficient=1), "end": at("2 km", loss_coefficient=5000)}
    result = estimate(tables := tables | {"check_valves": {}})
    places = Places(result.line.values, result.chainage.values, result.elevation.values)
    point = int(np.searchsorted(places.chainage, 2000 - 1e-6))
    simulated = simulate_rupture(Selection(oleoduc.load_case(tables)), places, point, TIME).spilled_volume.item()
    speed = math.sqrt(2 * (5e5 + 100 * WEIGHT) / DENSITY / (1 + 0.02 * 2000 / 0.59 + 1))
    assert simulated == pytest.approx(speed * AREA * TIME, rel=0.015)
    assert simulated <= result.spill_volume[point] - result.drain_volume[point] <= 1.05 * simulated + 0.5 * KM


@pytest.mark.parametrize(
    ("spill", "message"),
    [
        (None, r"has no \[spill\] table"),
        ({"detection_time": "1 s"}, "spill.shutdown_time"),
        ({"detection_time": "-1 s", "shutdown_time": "1 s"}, "spill.detection_time"),
        ({"detection_time": "1 s", "shutdown_time": "1 s", "valves": ["ends"]}, 'spill.valves: .*mean "end"'),
    ],
)
def test_bad_input(spill, message):
    with pytest.raises(oleoduc.CaseError, match=message):
        estimate({key: table for key, table in (valleys() | {"spill": spill}).items() if table})


@st.composite
def basins(draw):
    """Any tangle of pipes and one-way devices. Heights are few, so ties and flats are common."""
    nodes = draw(st.integers(2, 5))
    node, height = st.integers(0, nodes - 1), st.integers(0, 4)
    stretches = []
    for _ in range(draw(st.integers(1, 4))):
        heights = np.array(draw(st.lists(height, min_size=2, max_size=5)), float)
        volumes = np.array([draw(st.integers(1, 9)) for _ in heights[1:]], float)
        headroom = np.array([draw(st.integers(0, 2)) for _ in volumes])
        liquid = Liquid.of(volumes, heights[:-1] + headroom, heights[1:] + headroom)
        stretches.append(Stretch.of(draw(node), draw(node), heights, liquid))
    passages = draw(st.lists(st.builds(Passage, node, node, st.just(-np.inf)), max_size=3))
    stores = draw(st.lists(st.builds(Source, node, height, st.just(0), st.just(7.0)), max_size=1))
    return Basin(nodes, stretches, passages, stores)


def brute_force(basin):
    """Each slope is cut at every whole height. A slice drains to wherever it can flow without rising."""
    heights = {node: -np.inf for node in range(basin.nodes)}
    onward = {node: [way.end for way in basin.passages if way.start == node] for node in heights}
    slices, points = [], []
    for number, stretch in enumerate(basin.stretches):
        own = [(number, index) for index in range(len(stretch.elevation))]
        points += own
        heights |= dict(zip(own, stretch.elevation, strict=True))
        for one, other in itertools.pairwise([stretch.start, *own, stretch.end]):
            onward.setdefault(one, []).append(other)
            onward.setdefault(other, []).append(one)
        for ends, volume, low, high in zip(itertools.pairwise(own), *stretch.liquid, strict=True):
            levels = np.arange(low + 0.5, high) if high > low else [low]
            slices += [(ends, level, volume / len(levels)) for level in levels]
    slices += [([store.node], store.head, store.volume) for store in basin.stores]

    drained = dict.fromkeys(points, 0.0)
    for ends, level, volume in slices:
        reached, waiting = set(), list(ends)
        while waiting:
            if (here := waiting.pop()) not in reached and heights[here] <= level:
                reached.add(here)
                waiting += onward[here]
        for point in reached & drained.keys():
            drained[point] += volume
    return np.array(list(drained.values()))


@settings(max_examples=100)
@given(basins())
def test_any_network_drains_as_brute_force_says(basin):
    assert basin.drained().sum(axis=0) == pytest.approx(brute_force(basin), abs=1e-9)


def breaks_of(basin, early=0, most=np.inf):
    pumped = np.repeat(np.arange(len(basin.stretches)), np.diff(basin.first_points)).astype(float)
    sides = np.ones((2, len(pumped)))
    return Breaks(early * sides, most * sides, basin.in_loops(), early * pumped, early * pumped, 0 * pumped)


@settings(max_examples=30)
@given(basins(), st.integers(0, 3))
def test_what_drains_from_one_side_is_what_a_valve_there_would_stop(basin, point):
    point %= len(basin.stretches[0].elevation)
    if not basin.in_loops()[point]:
        assert basin.drained()[:, point] == pytest.approx(brute_force(basin.with_valve(point, []))[point : point + 2])


@settings(max_examples=60)
@given(basins(), st.sampled_from([0, 1, -1]), st.sampled_from([6, np.inf]))
def test_no_place_for_a_valve_is_better_than_the_one_found(basin, passes, most):
    breaks, points = breaks_of(basin, 1, most), np.arange(basin.first_points[-1])
    worst = []
    for point in points:
        with_valve = basin.with_valve(point, [passes] if passes else [])
        assert with_valve.drained().sum(axis=0) == pytest.approx(brute_force(with_valve), abs=1e-9)
        worst.append(breaks.at(np.insert(points, point, point)).spill(with_valve.drained()).max())
    found = best_place(basin, breaks, [passes] * len(basin.stretches))
    assert found.spill.max() == pytest.approx(min(worst))
    assert found.point is None or worst[found.point] == pytest.approx(min(worst))


def test_the_search_halves_its_places_on_a_tree(monkeypatch):
    """Each trial takes a time proportional to the points, so their number must grow as its logarithm."""
    trials, drained = [], Basin.drained
    monkeypatch.setattr(Basin, "drained", lambda basin: trials.append(basin) or drained(basin))
    slopes = [np.linspace(20, top, 1025) for top in (0, 50, 60)]
    stretches = [Stretch.of(0, n + 1, z, Liquid.of(np.ones(1024), z[:-1], z[1:])) for n, z in enumerate(slopes)]
    basin = Basin(4, stretches, [], [])
    assert best_place(basin, breaks_of(basin), [0] * 3).spill.max() == pytest.approx(2 * 1024)
    assert len(trials) <= 3 * 11


def test_the_manual(in_a_clone, command, capsys):
    """The last 91.72 km of OB1 fall all the way to the terminal."""
    (arguments,) = commands("docs/spill.md")
    status, printed, _ = command(*arguments)
    assert status == 0
    assert unprinted("docs/spill.md", printed) == []
    result = xr.load_dataset("out/spill/spill.nc")
    assert result.drain_volume.max() == pytest.approx(91.72 * KM)
    assert result.addition_chainage.sel(addition="block_valve") == pytest.approx((575e3 + 666.72e3) / 2, abs=400)
    assert run_python("docs/spill.md")["result"].worst_chainage == pytest.approx(666_720)


def test_an_open_tank_in_french_and_barrels(tmp_path, command):
    tables = valleys()
    del tables["check_valves"], tables["valves"]["end"]
    (tmp_path / "case.toml").write_text(dumps(tables))
    options = "--language", "fr", "--units", "us", "--figures", "svg", "--strict"
    status, printed, _ = command("spill", tmp_path / "case.toml", "--out", tmp_path / "out", *options)
    assert status == 1
    assert f"{estimate(tables).worst_volume / 0.158987294928:.1f} bbl".replace(".", ",") in printed
    assert "Aucune vanne n'isole" in printed
    assert {file.name for file in (tmp_path / "out").glob("[!.]*")} == {"spill.nc", "spill.svg"}
