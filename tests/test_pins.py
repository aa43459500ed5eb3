"""constraints.txt, from which `make demo` and `make test` install."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
LINES = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
PINS = [Requirement(line) for line in LINES if not line.startswith("#")]


def test_a_pin_is_one_version_and_no_address():
    assert not [line for line in LINES if "/" in line or "\\" in line]
    assert all([each.operator for each in pin.specifier] == ["=="] for pin in PINS)


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
def test_each_requirement_has_one_pin_that_it_allows(python):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project, versions = settings["project"], {"python_version": python, "python_full_version": f"{python}.0"}
    needed = *settings["build-system"]["requires"], *project["dependencies"], *project["optional-dependencies"]["test"]
    pins = [pin for pin in PINS if pin.marker is None or pin.marker.evaluate(versions)]
    for need in map(Requirement, needed):
        found = [each.version for pin in pins if pin.name == canonicalize_name(need.name) for each in pin.specifier]
        assert len(found) == 1 and found[0] in need.specifier, f"{need}: run `make pins`"
