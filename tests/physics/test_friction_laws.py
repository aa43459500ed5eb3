import numpy as np
import pytest
from fluids import friction as reference
from hypothesis import given
from hypothesis import strategies as st

import oleoduc
from oleoduc.physics.friction import factor_times_reynolds
from oleoduc.physics.friction_laws import LAWS
from validation.problems import AREA, BAR, BORE, DENSITY, VISCOSITY, WEIGHT, plain_line, run, steady, trace


def one_colebrook_step(reynolds, roughness):
    """`fluids` lacks Nackab's formula. It is this, with a power law for the smooth pipe's factor."""
    return (2 * np.log10(roughness / 3.7 + 2.51 / (reynolds * reference.Colebrook(reynolds, 0) ** 0.5))) ** -2


# `fluids` writes Swamee-Jain's and Chen's constants in other forms, which round differently.
REFERENCES = {
    "colebrook": (reference.Colebrook, 1e-9),
    "haaland": (reference.Haaland, 1e-9),
    "swamee_jain": (reference.Swamee_Jain_1976, 1e-5),
    "churchill": (reference.Churchill_1977, 1e-9),
    "chen": (reference.Chen_1979, 1e-5),
    "altshul": (reference.Alshul_1952, 1e-9),
    "nackab": (one_colebrook_step, 0.01),
    "blasius": (lambda reynolds, _: reference.Blasius(reynolds), 1e-9),
}
WALLS = [{"roughness": "0.2 mm", "friction_law": law} for law in LAWS] + [{"hazen_williams": 120}]


def fed(speed, **line):
    tables = plain_line(**line) | {"valves": {}}
    tables["nodes"]["tank"] = {"inflow": f"{speed * AREA} m3/s"}
    return tables


def loss(tables):
    return -np.diff(steady(tables).steady_pressure.values[[0, -1]])[0]


def darcy_loss(factor, speed, length=10e3):
    return factor * length / BORE * DENSITY * speed**2 / 2


@pytest.mark.parametrize("law", LAWS)
def test_each_law_against_fluids(law):
    expected, within = REFERENCES[law]
    for reynolds in np.geomspace(4000, 1e8, 9).tolist():
        for roughness in (0, 1e-5, 1e-3, 0.01):
            assert LAWS[law](reynolds, roughness) == pytest.approx(expected(reynolds, roughness), rel=within)
    factor = expected(2 * BORE / VISCOSITY, 0.2e-3 / BORE)
    assert loss(fed(2, roughness="0.2 mm", friction_law=law)) == pytest.approx(darcy_loss(factor, 2), rel=within)


def test_churchill_keeps_its_own_transition():
    for reynolds in (1.0, 1500.0, 2500.0, 3000.0):
        expected = reference.Churchill_1977(reynolds, 1e-3) * reynolds
        assert factor_times_reynolds(np.array(reynolds), 1e-3, "churchill") == pytest.approx(expected)


@given(st.sampled_from(list(LAWS)), st.floats(0, 0.05))
def test_every_loss_is_laminar_at_first_and_rises_with_the_flow(law, roughness):
    reynolds = np.r_[0, np.geomspace(1, 1e8, 600)]
    product = factor_times_reynolds(reynolds, roughness, law)
    assert product[reynolds < 1000] == pytest.approx(64)
    assert np.diff(product * reynolds).min() > 0


@pytest.mark.parametrize("speed", [0.001, 1.5])
def test_hazen_williams_in_epanets_units(speed):
    foot = 0.3048
    feet = 4.727 * (10e3 / foot) * (speed * AREA / foot**3) ** 1.852 / (120**1.852 * (BORE / foot) ** 4.871)
    assert loss(fed(speed, hazen_williams=120)) == pytest.approx(feet * foot * WEIGHT, rel=1e-6)


def test_sections_change_the_law():
    sections = [
        {"from": "0 km", "to": "2 km", "friction_law": "Swamee-Jain"},
        {"from": "2 km", "to": "5 km", "friction_factor": 0.03},
    ]
    reynolds, roughness = BORE / VISCOSITY, 0.2e-3 / BORE
    factors = reference.Swamee_Jain_1976(reynolds, roughness), 0.03, reference.Alshul_1952(reynolds, roughness)
    expected = sum(darcy_loss(factor, 1, length) for factor, length in zip(factors, (2e3, 3e3, 5e3), strict=True))
    assert loss(fed(1, roughness="0.2 mm", friction_law="altshul", sections=sections)) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("wall", WALLS, ids=[*LAWS, "hazen_williams"])
def test_a_transient_starts_flat_and_settles_on_the_same_law(wall):
    tables = fed(2, **wall) | {"probes": {"inlet": {"line": "main", "at": "0 km"}}}
    tables["nodes"]["tank"] = {"pressure": f"{29 + loss(fed(2, **wall)) / BAR} bar"}
    lower = {"time": "50 s", "node": "tank", "to": f"{29 + loss(fed(1.3, **wall)) / BAR} bar", "over": "20 s"}
    result = run(tables, 900, lower, time_step="1 s")
    flow = trace(result, "inlet", "flow")
    assert flow[result.time.values < 50] == pytest.approx(2 * AREA, rel=1e-8)
    assert flow[-1] == pytest.approx(1.3 * AREA, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"roughness": "1 mm", "friction_law": "haland"}, 'did you mean "haaland"'),
        ({"roughness": "1 mm", "friction_law": "Hazen-Williams"}, "write hazen_williams = 120"),
        ({"roughness": "1 mm", "hazen_williams": 100}, "exclude each other"),
        ({"friction_law": "chen", "friction_factor": 0.02}, "exclude each other"),
        ({"sections": [{"from": "1 km", "to": "2 km", "friction_law": "chen"}]}, "from km 1: .* needs a roughness"),
    ],
)
def test_a_law_that_cannot_hold_is_refused(keys, message):
    with pytest.raises(oleoduc.CaseError, match=message):
        steady(plain_line(**keys))
