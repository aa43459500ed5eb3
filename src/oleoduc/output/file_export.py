"""The export of result files, and of folders of them, without those that are outdated."""

from pathlib import Path

from oleoduc.errors import CaseError
from oleoduc.messages import at, say, some
from oleoduc.output.csv_export import EXPORT, Sheets, file_stem, write_tables
from oleoduc.output.files import marked_if_outdated, read_result
from oleoduc.output.folders.lock import require_idle
from oleoduc.output.folders.record import Record
from oleoduc.output.folders.staging import staged
from oleoduc.studies.execution.notices import tell


def export_files(given: list[Path], out: Path, sheets: Sheets) -> list[list[str]]:
    """The names of the files that were written for each result."""
    files, left_out = _chosen(given)
    written = []
    # An earlier export of what is now left out goes too.
    with staged(out, kind=EXPORT, shows=[file_stem(file.stem) for file in (*files, *left_out)]) as scratch:
        for file in files:
            written.append(
                write_tables(marked_if_outdated(read_result(file), file), scratch, file_stem(file.stem), sheets)
            )
    if left_out:
        tell(say("Left out as outdated: {files}. To export one all the same, name it.", files=some(left_out, 8)))
    return written


def _chosen(given: list[Path]) -> tuple[list[Path], list[Path]]:
    files: dict[str, Path] = {}
    outdated: list[Path] = []
    for path in given:
        require_idle(path if path.is_dir() else path.parent)
        found = [path]
        if path.is_dir():
            record, found = Record(path), sorted(path.glob("*.nc"))
            outdated += [file for file in found if record.is_outdated(file.name)]
            if not (found := [file for file in found if file not in outdated]):
                raise CaseError(at(path, say("holds no result file (.nc); give the folder that --out named")))
        for file in found:
            # Windows and macOS take names that differ only in letter case for one.
            if (other := files.setdefault(file_stem(file.stem).casefold(), file)) != file:
                raise CaseError(at(file, say("has the name of {other}; export them to different folders", other=other)))
    return list(files.values()), [file for file in outdated if file not in files.values()]
