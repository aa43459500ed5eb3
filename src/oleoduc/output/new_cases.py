"""Cases written for the user to edit: the template, and an imported model. Neither replaces a case that is there."""

import os
import textwrap
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from oleoduc.case.epanet.convert import convert
from oleoduc.case.epanet.snapshot import Snapshot, take_snapshot
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import load_case
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, lines_of, message_of, say
from oleoduc.output.display import Display
from oleoduc.output.files import staged

CASE = "case.toml"
_AGREEMENT = 0.05  # m


class Remark(NamedTuple):
    text: Message
    is_warning: bool = False

    @property
    def whole(self) -> Message:
        return say("Warning: {text}", text=self.text) if self.is_warning else self.text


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
    remarks = [*map(Remark, draft.notes), _comparison(body, snapshot)]
    lines = [display(say("Imported from {file}, at time zero.", file=file.name)), ""]
    for remark in remarks:
        lines += textwrap.wrap(display(remark.whole), 116, initial_indent="- ", subsequent_indent="  ")
    comments = ("".join(sign if sign.isprintable() else "?" for sign in f"# {line}".strip()) for line in lines)
    text = "\n".join([*comments, "", body])
    if not (os.path.isfile(folder / CASE) and (folder / CASE).read_bytes() == text.encode()):  # noqa: PTH113
        _require_free(folder / CASE)
        _write(folder, text)
    return remarks


def _comparison(text: str, snapshot: Snapshot) -> Remark:
    from oleoduc.steady.dataset import solve_steady

    tables = tomllib.loads(text)
    try:
        heads = solve_steady(load_case(tables))["hydraulic_head"].to_series()
    except (CaseError, SolverError) as error:
        return Remark(say("the case does not solve as it stands: {cause}.", cause=_cause(error)), is_warning=True)
    gap, node = max((abs(heads[name] - snapshot.nodes[name].head), name) for name in tables["nodes"])
    if gap > _AGREEMENT:
        differs = say(
            "the steady head at node {node} differs from EPANET's by {gap:.3f m}; see why before using it.",
            node=node,
            gap=gap,
        )
        return Remark(differs, is_warning=True)
    agrees = say(
        "Steady heads are within {gap:.4f m} of EPANET's at all {count} nodes.",
        gap=max(gap, 1e-4),
        count=len(tables["nodes"]),
    )
    return Remark(agrees)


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
