"""What becomes of a file of the user's that has the name of a result."""

import filecmp
import itertools
import os
import shutil
from pathlib import Path

from oleoduc.case.files.sources import was_read
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.output.folders.record import RESULT, Record, file_names, owners


def require_replaceable(path: Path, record: Record) -> None:
    """Only what the program wrote may give way. An edited TOML file may not, as a case may extend it by name."""
    if not os.path.lexists(path):
        return
    if path.is_dir():
        raise CaseError(at(path, say("is a folder, where a result should go; move it away")))
    if was_read(path):
        cause = say("is an input, and a result of that name would replace it; choose another --out, or rename it")
    elif record.is_unchanged(path.name) or (
        path.suffix != ".toml" and (record.wrote(path.name) or _goes_with_unrecorded_result(path, record))
    ):
        return
    elif record.wrote(path.name):
        cause = say("has been edited, and a result of that name would replace it; choose another --out, or rename it")
    else:
        cause = say(
            "is not among the files that oleoduc wrote here, and a result of that name would replace it; choose "
            "another --out, or rename it"
        )
    raise CaseError(at(path, cause))


def keep_if_changed(path: Path, record: Record, scratch: Path) -> str | None:
    """Copy it into `scratch` under a free name, which is returned, unless replacing it would lose nothing."""
    if not os.path.lexists(path) or record.is_unchanged(path.name):
        return None
    if not path.is_symlink() and filecmp.cmp(path, scratch / path.name, shallow=False):
        return None
    names = (f"{path.stem}.kept-{number}{path.suffix}" for number in itertools.count(1))
    name = next(name for name in names if not any(os.path.lexists(each / name) for each in (path.parent, scratch)))
    shutil.copy2(path, scratch / name, follow_symlinks=False)
    return name


def _goes_with_unrecorded_result(path: Path, record: Record) -> bool:
    """In a folder that has lost its record, or is older than records, nothing tells whether it was changed."""
    from oleoduc.results.netcdf import attributes_of

    found = (name for name in file_names(path.parent) if name.endswith(RESULT) and not record.wrote(name))
    results = [name.removesuffix(RESULT) for name in found]
    files = (path.with_name(name + RESULT) for name in owners(path.name, results) or results)
    return any("oleoduc_version" in attributes_of(file) for file in files)
