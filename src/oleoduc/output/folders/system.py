"""What the operating system refuses, in words for the user."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from oleoduc.errors import CaseError
from oleoduc.messages import at, message_of, say
from oleoduc.studies.execution.memory import is_lack_of_memory

ON_WINDOWS = os.name == "nt"
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_REASONS = {  # the system gives its own in English
    errno.ENOSPC: say("No space left on device"),
    errno.EACCES: say("Permission denied"),
    errno.EROFS: say("Read-only file system"),
    errno.ENOENT: say("No such file or directory"),
    errno.ENOTDIR: say("Not a directory"),
    errno.EEXIST: say("File exists"),
    errno.ENAMETOOLONG: say("File name too long"),
}
_LONGEST_PATH = 259  # on Windows, unless long paths are turned on


def reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno and error.strerror:
        return _REASONS.get(error.errno, error.strerror)
    return message_of(error)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if is_lack_of_memory(error):
            raise
        if ON_WINDOWS and error.filename and len(str(Path(str(error.filename)).absolute())) > _LONGEST_PATH:
            cause = say("a result's path would be too long for Windows; choose a shorter --out, or shorter names")
        else:
            cause = say(
                "results cannot be written ({reason}); choose another --out, or make room", reason=reason(error)
            )
        raise CaseError(at(folder, cause)) from None


def require_file_name(name: str) -> None:
    """What is written to "nul.nc" on Windows is lost without an error."""
    if ON_WINDOWS and _DEVICE.fullmatch(name):
        raise CaseError(at(name, say("Windows keeps this name for a device, so no file can have it; choose another")))
