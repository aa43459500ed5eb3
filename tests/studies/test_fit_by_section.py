"""The roughness of a line that has one only in its sections."""

import pytest
from fluids.friction import Colebrook

import oleoduc
from validation.problems import AREA, BAR, BORE, DENSITY, VISCOSITY, at, plain_line

SPEED = 0.4 / AREA


@pytest.mark.parametrize("own", [None, "3 mm"])
def test_one_value_is_fitted_to_all_the_sections(own):
    gradient = Colebrook(SPEED * BORE / VISCOSITY, 0.3e-3 / BORE) / BORE * DENSITY * SPEED**2 / 2
    tables = plain_line() | {"valves": {}, "probes": {"far": at("8 km")}}
    tables["nodes"] = {"tank": {"pressure": "30 bar"}, "outlet": {"outflow": "0.4 m3/s"}}
    tables["measurements"] = [{"probe": "far", "pressure": f"{30 * BAR - 8000 * gradient} Pa"}]
    line = {key: value for key, value in tables["lines"]["main"].items() if key != "friction_factor"}
    line["sections"] = [
        {"from": "0 km", "to": "2 km", "roughness": "0.1 mm"},
        {"from": "2 km", "to": "10 km", "roughness": "0.05 mm"},
    ]
    tables["lines"]["main"] = line | ({"roughness": own} if own else {})
    result = oleoduc.fit_roughness(oleoduc.load_case(tables))
    assert result.roughness.item() == pytest.approx(0.3e-3, rel=1e-3)
    assert result.case_roughness.item() == pytest.approx(0.06e-3)
    assert "write it in those sections" in result.attrs["warnings"]
