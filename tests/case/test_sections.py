"""What sections change along a line."""

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from validation.problems import BAR, BORE, DENSITY, plain_line, steady


def section(start, end, **keys):
    return {"from": f"{start} m", "to": f"{end} m", **keys}


def at_chainages(result, name, chainages):
    return np.interp(chainages, result.chainage, result[name])


def test_each_of_many_joints_has_its_own_rating_and_loss():
    walls = np.random.default_rng(1).uniform(0.006, 0.02, 1000)
    sections = [section(10 * i, 10 * i + 10, wall=f"{wall} m") for i, wall in enumerate(walls)]
    tables = plain_line(
        bore=None, outside_diameter="0.6 m", wall="9 mm", smys="400 MPa", friction_factor=0.02, sections=sections[::-1]
    )
    result = steady(tables | {"limits": {"design_factor": 0.5}})

    assert at_chainages(result, "maop", np.arange(5, 10_000, 10)) == pytest.approx(400e6 * walls / 0.6)
    bores = 0.6 - 2 * walls
    losses = np.r_[0.02 * 10 / bores, tables["valves"]["end"]["loss_coefficient"]]
    per_flow_squared = DENSITY / 2 * losses @ (np.pi / 4 * np.r_[bores, bores[-1]] ** 2) ** -2
    assert result.steady_flow.values[0] == pytest.approx(np.sqrt(BAR / per_flow_squared))


def test_overlapping_sections_add_up_and_displace_the_line_s_rival_keys():
    sections = [
        section(1000, 5000, grade="X52"),
        section(3000, 7000, wall="12 mm"),
        section(4000, 6000, wall="12 mm", design_factor=0.5),
    ]
    result = steady(plain_line(wall="8 mm", maop="50 bar", design_factor=0.7, sections=sections))
    barlow = [
        2 * 360e6 * wall / (BORE + 2 * wall) * factor for wall, factor in ((8e-3, 0.7), (12e-3, 0.7), (12e-3, 0.5))
    ]
    assert at_chainages(result, "maop", [500, 2000, 3500, 4500, 5500]) == pytest.approx([50e5, *barlow, 50e5])


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"wall": "8 mm"}, {"wall": "9 mm"}, "overlap from km 2 to km 3 and disagree on wall"),
        ({"maop": "50 bar"}, {"smys": "400 MPa"}, "overlap from km 2 to km 3 and disagree on smys and maop"),
        ({"bore": "0.4 m"}, {"grade": "X52"}, "from km 2: the MAOP cannot follow from the steel without a wall"),
        ({"outside_diameter": "0.5 m"}, {"roughness": "90 mm"}, "from km 1: outside_diameter needs a wall"),
        ({"outside_diameter": "0.1 m", "wall": "60 mm"}, {}, "from km 1: a wall of 60 mm leaves no bore"),
        ({}, {"roughness": "90 mm"}, "from km 2: a roughness of 90 mm is over a tenth"),
        ({}, {"friction_law": "haaland"}, 'from km 2: friction_law "haaland" needs a roughness'),
    ],
)
def test_a_fault_is_named_where_it_first_occurs(first, second, message):
    with pytest.raises(CaseError, match=message):
        steady(plain_line(sections=[section(1000, 3000, **first), section(2000, 4000, **second)]))


def test_only_the_first_implausible_row_of_a_column_is_warned_of():
    walls = ("9 mm", None, "0.5 mm", "200 mm")
    sections = [section(i, i + 1, **({"wall": wall} if wall else {})) for i, wall in enumerate(walls)]
    warnings = oleoduc.solve_steady(oleoduc.load_case(plain_line(sections=sections))).warnings.splitlines()
    assert [text.partition(" is implausible")[0] for text in warnings] == ["lines.main.sections[2].wall: 0.5 mm"]
