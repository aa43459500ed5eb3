"""Result files. They are made aside and moved into place together, so a failure leaves earlier results as they were."""

import errno
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import xarray as xr

from oleoduc.case.files.sources import note_read, was_read
from oleoduc.case.schema.installation import FORMAT
from oleoduc.checks.summary import Summary
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, message_of, say, some
from oleoduc.results.netcdf import load_result
from oleoduc.results.texts import MESSAGES, recalled, with_messages

SUMMARY = "summary.json"
_SYSTEM_REASONS = {  # the system gives its own in English
    errno.ENOSPC: say("No space left on device"),
    errno.EACCES: say("Permission denied"),
    errno.EROFS: say("Read-only file system"),
    errno.ENOENT: say("No such file or directory"),
    errno.ENOTDIR: say("Not a directory"),
    errno.EEXIST: say("File exists"),
}


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose files replace those in `folder` if the block ends well. The summary goes last."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir(), key=lambda file: file.name == SUMMARY)
            for file in files:
                if (folder / file.name).is_dir():
                    cause = say("is a folder, where a result should go; move it away")
                    raise CaseError(at(folder / file.name, cause))
                if was_read(folder / file.name):
                    cause = say(
                        "is an input, and a result of that name would replace it; choose another --out, or rename it"
                    )
                    raise CaseError(at(folder / file.name, cause))
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        cause = say("results cannot be written ({reason}); choose another --out, or make room", reason=_reason(error))
        raise CaseError(at(folder, cause)) from None
    finally:
        for path in created:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno and error.strerror:
        return _SYSTEM_REASONS.get(error.errno, error.strerror)
    return message_of(error)


def write_summary(scenarios: dict[str, Summary], folder: Path) -> None:
    """As in a result, the texts are English, and `messages` holds what is behind them."""
    texts = (text for summary in scenarios.values() for text in _texts(summary))
    text = json.dumps(with_messages({"format": FORMAT, "scenarios": scenarios}, texts), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def _texts(summary: Summary) -> Iterator[object]:
    yield from (check["message"] for check in summary["checks"])
    yield from (*summary.get("warnings", ()), *summary.get("estimates", ()), summary.get("error"))


def read_summary(folder: Path) -> dict[str, Summary]:
    """With its texts as messages again."""
    stored = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    scenarios, recall = stored["scenarios"], partial(recalled, xr.Dataset(attrs={MESSAGES: stored.get(MESSAGES)}))
    for name in scenarios:
        summary = scenarios[name]
        summary["checks"] = [check | {"message": recall(check["message"])} for check in summary["checks"]]
        summary |= {key: list(map(recall, summary[key])) for key in ("warnings", "estimates") if key in summary}
        summary |= {"error": recall(summary["error"])} if "error" in summary else {}
    return scenarios


def left_over(folder: Path, written: Iterable[str]) -> list[Message]:
    """A line on the results of earlier commands that still lie in the folder, if there are any."""
    older = sorted({path.name for path in (*folder.glob("*.nc"), *folder.glob("report.html"))} - set(written))
    return [say("From earlier commands, and not brought up to date: {files}", files=some(older, 5))] if older else []


def read_result(path: Path) -> xr.Dataset:
    try:
        result = load_result(path)
    except (OSError, ValueError, RuntimeError) as error:
        cause = say("cannot be read as netCDF ({reason}); run its command again", reason=_reason(error))
        raise CaseError(at(path, cause)) from None
    note_read(path)
    if "oleoduc_version" in result.attrs and result.attrs.get("format") != FORMAT:
        found = str(result.attrs.get("format"))
        cause = say("has format {found}, and this version reads {known}; upgrade it", found=found, known=FORMAT)
        raise CaseError(at(path, cause))
    return result


def is_solve(result: xr.Dataset) -> bool:
    """Of one steady state or one transient, and not of a study."""
    return {"case", "scenario"} <= result.attrs.keys() and {"steady_pressure", "block"} <= result.keys()
