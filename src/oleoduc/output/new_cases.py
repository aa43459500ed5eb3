"""Cases written for the user to edit: the template, and an imported model. Neither replaces a case that is there."""

import math
import os
import textwrap
import tomllib
from importlib.resources import files
from pathlib import Path

from oleoduc.case.epanet.convert import convert
from oleoduc.case.epanet.draft import Draft, Remark
from oleoduc.case.epanet.snapshot import Snapshot, take_snapshot
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import load_case
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, lines_of, message_of, say
from oleoduc.output.display import Display
from oleoduc.output.folders.staging import staged
from oleoduc.physics.constants import GRAVITY
from oleoduc.physics.friction import LAMINAR_REYNOLDS, TURBULENT_REYNOLDS

CASE = "case.toml"
_AGREEMENT = 0.05  # m
_SHARE_OF_RANGE = 1e-3  # EPANET's g is 0.08 % above ours
_VACUUM = -99e3  # Pa, gauge: water boils


def write_template(folder: Path, language: str) -> Path:
    _require_free(folder / CASE)
    name = "template.toml" if language == "en" else f"template.{language}.toml"
    return _write(folder, files("oleoduc.case").joinpath(name).read_text(encoding="utf-8"))


def import_epanet(
    file: str | os.PathLike[str], out: str | os.PathLike[str], *, language: str | None = None
) -> list[str]:
    """Write a case from an EPANET model, as it stands at time zero.

    Args:
        file: The EPANET input file (`.inp`).
        out: The folder for `case.toml`. It is made if need be. A different case that is already there is left alone.
        language: `"en"` or `"fr"`, for the notes. By default that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        What was assumed, changed or left out, and last how closely the case's steady heads match EPANET's. The same
        notes head the case, as comments.

    Raises:
        CaseError: The model cannot be read, solved or carried over, or the folder holds another `case.toml`.
    """
    display = Display(language=language)
    return [display(remark.whole) for remark in write_imported(Path(file), Path(out), display)]


def write_imported(file: Path, folder: Path, display: Display) -> list[Remark]:
    snapshot = take_snapshot(file)
    tables, draft = convert(snapshot, file.stem)
    body = dumps(tables)
    remarks = [*draft.remarks, _comparison(body, draft)]
    lines = [display(say("Imported from {file}, at time zero.", file=file.name)), ""]
    for remark in remarks:
        lines += textwrap.wrap(display(remark.whole), 116, initial_indent="- ", subsequent_indent="  ")
    comments = ("".join(sign if sign.isprintable() else "?" for sign in f"# {line}".strip()) for line in lines)
    text = "\n".join([*comments, "", body])
    if not (os.path.isfile(folder / CASE) and (folder / CASE).read_bytes() == text.encode()):  # noqa: PTH113
        _require_free(folder / CASE)
        _write(folder, text)
    return remarks


def _comparison(text: str, draft: Draft) -> Remark:
    from oleoduc.steady.dataset import nominal_steady

    snapshot = draft.snapshot
    expected = {name: snapshot.nodes[name].head for name in draft.probes}
    reason = _known_difference(snapshot, expected)
    try:
        heads = nominal_steady(load_case(tomllib.loads(text)))["hydraulic_head"].to_series()
    except (CaseError, SolverError) as error:
        fails = say("the case does not solve as it stands: {cause}.", cause=_cause(error))
        return Remark(joined([fails, *reason], " "), is_warning=True)
    gap, node = max((abs(heads[draft.probes[name]] - head), name) for name, head in expected.items())
    if gap > max(_AGREEMENT, _SHARE_OF_RANGE * (max(expected.values()) - min(expected.values()))):
        differs = say(
            "the steady head at node {node} differs from EPANET's by {gap:.3f m}; see why before using it.",
            node=node,
            gap=gap,
        )
        return Remark(joined([differs, *reason], " "), is_warning=True)
    agrees = say(
        "Steady heads are within {gap:.4f m} of EPANET's at all {count} nodes.", gap=max(gap, 1e-4), count=len(expected)
    )
    return Remark(agrees)


def _known_difference(snapshot: Snapshot, heads: dict[str, float]) -> list[Message]:
    """Where EPANET's physics and ours part."""
    lowest, node = min((head - snapshot.nodes[name].elevation, name) for name, head in heads.items())
    if lowest * snapshot.density * GRAVITY < _VACUUM:
        return [say("EPANET has node {node} below vapour pressure, where no pipe runs full.", node=node)]
    if any(node.demand for name, node in snapshot.nodes.items() if name not in heads):
        return [say("EPANET's heads include the demands that it draws through closed links.")]
    for link in snapshot.links if snapshot.formula == "D-W" else ():
        reynolds = abs(link.flow) / (math.pi / 4 * link.diameter * snapshot.viscosity) if link.is_pipe else 0
        if LAMINAR_REYNOLDS < reynolds < TURBULENT_REYNOLDS and link.loss > _AGREEMENT:
            return [say("Pipe {pipe} is between laminar and turbulent, where friction is uncertain.", pipe=link.name)]
    return []


def _cause(error: Exception) -> Message:
    """Without the name that stands for the file of a case that has none."""
    lines = lines_of(message_of(error))
    return joined((line.values["cause"] if line.values.get("place") == "case" else line for line in lines), "\n")


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        cause = say("is already there, and is left as it is; choose another folder, or move it away")
        raise CaseError(at(path, cause))


def _write(folder: Path, text: str) -> Path:
    with staged(folder) as scratch:
        (scratch / CASE).write_bytes(text.encode())
    return folder / CASE
