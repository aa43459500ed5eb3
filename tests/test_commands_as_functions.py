"""Whatever a command writes, its function can."""

import inspect

import pytest
import typer

import oleoduc
from oleoduc.cli.app import app

FUNCTIONS = {
    "steady": "solve_steady",
    "timing": "worst_timing",
    "regimes": "plan_regimes",
    "site": "site_stations",
    "pumps": "operating_point",
    "batches": "track_batches",
    "diagnose": "diagnose_station",
    "cost": "estimate_cost",
    "schedule": "schedule_terminal",
    "fit": "fit_record",
    "fatigue": "estimate_fatigue",
    "spill": "estimate_spill",
    "import": "import_epanet",
    "export": "export_csv",
}
COMMANDS = {name: {each.name for each in one.params} for name, one in typer.main.get_command(app).commands.items()}


@pytest.mark.parametrize("name", [name for name in COMMANDS if "out" in COMMANDS[name]])
def test_a_function_takes_the_shared_options_of_its_command(name):
    shared = COMMANDS[name] & {"out", "effort", "threads", "scheduler", "quick", "figures"}
    assert shared <= inspect.signature(getattr(oleoduc, FUNCTIONS.get(name, name))).parameters.keys()
