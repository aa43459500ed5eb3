"""The shipped cases, copied for the user to run and edit."""

import re
from pathlib import Path

from oleoduc.errors import CaseError
from oleoduc.messages import either, say
from oleoduc.output.folders.staging import staged
from oleoduc.output.new_cases import CASE, _require_free

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has them in the package, where setup.py puts them. An editable install has them at the root of its clone.
CASES = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent.parent / "cases"
_QUOTED_FILE = re.compile(r'"([\w./ -]{1,100}\.\w+)"')
_LINK_OUTSIDE = re.compile(r"\[([^]]*)\]\(\.\./[^)]*\)")


def example_names() -> list[str]:
    return sorted({file.parent.name for file in CASES.glob("*/*.toml")})


def write_example(name: str, folder: Path) -> Path:
    """Returns its main case. No file that is there already is replaced."""
    if name not in (known := example_names()):
        raise CaseError(say('there is no example "{name}"; choose {names}', name=name, names=either(known)))
    home, files = (CASES / name).resolve(), dict[str, bytes]()
    for file in sorted(home.iterdir()):
        if file.is_file() and not file.name.startswith("."):
            _gather(file, home, files)
    with staged(folder) as scratch:
        for file_name, content in files.items():
            _require_free(folder / file_name)
            (scratch / file_name).write_bytes(content)
    return folder / (CASE if CASE in files else min(each for each in files if each.endswith(".toml")))


def _gather(file: Path, home: Path, files: dict[str, bytes]) -> str:
    """Add a file, and those that it names, which may be another example's. Returns its name in the copy."""
    name = "_".join(file.relative_to(home if file.is_relative_to(home) else home.parent).parts)

    def renamed(quoted: re.Match[str]) -> str:
        named = (file.parent / quoted[1]).resolve()
        return f'"{_gather(named, home, files)}"' if named.is_file() else quoted[0]

    if name not in files:
        files[name] = file.read_bytes()
        if file.suffix == ".toml":
            files[name] = _QUOTED_FILE.sub(renamed, files[name].decode()).encode()
        elif file.suffix == ".md":  # so that its commands work in the copy
            text = files[name].decode().replace(f"{CASES.name}/{home.name}/", "")
            files[name] = _LINK_OUTSIDE.sub(r"\1", text).encode()
    return name
