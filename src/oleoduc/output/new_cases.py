"""Cases written for the user to edit: the template, and an imported model. Neither replaces a case that is there."""

import os
import textwrap
import tomllib
from importlib.resources import files
from pathlib import Path

from oleoduc.case.epanet.convert import convert
from oleoduc.case.epanet.snapshot import Snapshot, take_snapshot
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import load_case
from oleoduc.errors import CaseError, SolverError
from oleoduc.output.files import staged

CASE = "case.toml"
_AGREEMENT = 0.05  # m


def write_template(folder: Path) -> Path:
    _require_free(folder / CASE)
    return _write(folder, files("oleoduc.case").joinpath("template.toml").read_text(encoding="utf-8"))


def import_epanet(file: str | os.PathLike[str], out: str | os.PathLike[str]) -> list[str]:
    """Write `out`/case.toml from an EPANET model at time zero. Raises CaseError.

    Returns what was assumed, changed or left out, and last how closely the case's steady heads match EPANET's. The same
    list heads the case.
    """
    file, folder = Path(file), Path(out)
    snapshot = take_snapshot(file)
    tables, draft = convert(snapshot, file.stem)
    body = dumps(tables)
    notes = [*draft.notes, _comparison(body, snapshot)]
    lines = [f"Imported from {file.name}, at time zero.", ""]
    lines += [line for note in notes for line in textwrap.wrap(note, 116, initial_indent="- ", subsequent_indent="  ")]
    comments = ("".join(sign if sign.isprintable() else "?" for sign in f"# {line}".strip()) for line in lines)
    text = "\n".join([*comments, "", body])
    if not (os.path.isfile(folder / CASE) and (folder / CASE).read_bytes() == text.encode()):  # noqa: PTH113
        _require_free(folder / CASE)
        _write(folder, text)
    return notes


def _comparison(text: str, snapshot: Snapshot) -> str:
    from oleoduc.steady.dataset import solve_steady

    tables = tomllib.loads(text)
    try:
        heads = solve_steady(load_case(tables))["hydraulic_head"].to_series()
    except (CaseError, SolverError) as error:
        return f"Warning: the case does not solve as it stands: {str(error).removeprefix('case: ')}."
    gap, node = max((abs(heads[name] - snapshot.nodes[name].head), name) for name in tables["nodes"])
    if gap > _AGREEMENT:
        return f"Warning: the steady head at node {node} differs from EPANET's by {gap:.3f} m; see why before using it."
    return f"Steady heads are within {max(gap, 1e-4):.4f} m of EPANET's at all {len(tables['nodes'])} nodes."


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise CaseError(f"{path}: is already there, and is left as it is; choose another folder, or move it away")


def _write(folder: Path, text: str) -> Path:
    with staged(folder) as scratch:
        (scratch / CASE).write_bytes(text.encode())
    return folder / CASE
