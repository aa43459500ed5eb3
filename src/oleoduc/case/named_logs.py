"""The logs that a case names for its study of fatigue. Loading the case does not read them."""

from pathlib import Path
from typing import Any

from oleoduc.case.documents import _find
from oleoduc.case.files.toml_reading import read_toml
from oleoduc.case.load import Selection
from oleoduc.case.schema.fatigue import Fatigue
from oleoduc.case.tables.pressure_logs import PressureLog, read_pressure_logs
from oleoduc.messages import Message


def read_logs(selection: Selection, settings: Fatigue) -> dict[str, PressureLog]:
    """By probe."""
    sources = {}
    for probe, source in settings.logs.items():
        folder = _folder_naming(selection, probe, source.file)
        sources[probe] = _find(source.file, ("fatigue", "logs", probe), selection.origin, folder), source
    return read_pressure_logs(sources)


def _folder_naming(selection: Selection, probe: str, file: str) -> Path:
    """A log lies beside the case file that names it, which may be one that this case extends."""
    origin: Message = selection.case._origin
    # The path of a base is built on that of the file which extends it, so the nearer ones are no longer.
    cases = sorted((path for path in selection.case._sources if path.suffix == ".toml"), key=lambda p: len(p.parts))
    given = Path(origin)
    own = [path for path in cases if path == given.absolute()] or [
        path for path in cases if path.parts[-len(given.parts) :] == given.parts
    ]
    naming = (path for path in (*own[:1], *cases) if path.is_file() and _log_named(read_toml(path), probe) == file)
    folder = next(naming, own[0] if own else given).parent
    return given.parent if folder == given.parent.absolute() else folder


def _log_named(tables: Any, probe: str) -> object:
    for key in ("fatigue", "logs", probe, "file"):
        tables = tables.get(key) if isinstance(tables, dict) else tables
    return tables
