"""The commands that make, check and convert files."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oleoduc.cli.options import CaseFile, Regime, Settings, ShownUnits, UnitSystem, finish, load
from oleoduc.errors import CaseError


class FileUnits(StrEnum):
    SI = "si"
    METRIC = "metric"
    US = "us"


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the new case.")]) -> None:
    """Write a small commented case to start from."""
    from oleoduc.cli.terminal import show
    from oleoduc.output.new_cases import write_template

    case = write_template(folder)
    show(f"Wrote {case}. Run it with:", f"  oleoduc run {_quoted(case)} --out {_quoted(folder / 'out')}")


def validate(
    case: CaseFile,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if there is a warning.")] = False,
) -> None:
    """Check a case and all its regimes without simulating, and show the line as it is understood."""
    from oleoduc.case.load import Selection
    from oleoduc.cli.terminal import Heading, Note, show
    from oleoduc.output.display import named
    from oleoduc.output.tables import case as tables
    from oleoduc.steady.soundness import sound_networks
    from oleoduc.studies.verdicts.settings_review import steady_warnings

    loaded, shown = load(case, settings), named(units)
    installation = Selection(loaded, regime).installation
    networks = sound_networks(loaded)
    network = networks[regime]
    scenarios = {name: Selection(loaded, scenario=name).installation for name in loaded.scenarios}
    show(
        Heading(f"{loaded.title or case}{f', regime {regime}' if regime else ''}"),
        tables.fluid_text(installation, shown),
        *(table(installation, network, shown) for table in (tables.line_table, tables.node_table, tables.device_table)),
        tables.scenario_table(scenarios),
    )
    warnings: dict[str, str | None] = {}  # with the first regime that has it
    for name, each in networks.items():
        found = *each.notes.warnings, *steady_warnings(Selection(loaded, name))
        warnings |= {text: name for text in found if text not in warnings}
    read = [f"{file.place()}: {len(file.rows):,} rows; {'; '.join(file.notes)}." for file in loaded._files]
    estimates = [shown.reword(text) for text in (*network.notes.estimates, *network.transient_notes.estimates)]
    doubts = [shown.reword(text) + (f" (In regime {name}.)" if name else "") for text, name in warnings.items()]
    for title, texts in (
        ("Regimes", [", ".join(loaded.regimes)]),
        ("Tables", read),
        ("Estimates", estimates),
        ("Warnings", doubts),
    ):
        if any(texts):
            show(Heading(title), *(Note(text, warning=title == "Warnings") for text in dict.fromkeys(texts)))
    show("", f"{case} is valid" + (f", with {len(doubts)} warning{'s' * (len(doubts) > 1)}." if doubts else "."))
    finish(strict, bool(doubts))


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE.inp", help="The EPANET input file.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for case.toml.")],
) -> None:
    """Write a case from an EPANET model at time zero, and list what could not be carried over."""
    from oleoduc.cli.terminal import Note, show
    from oleoduc.output.new_cases import CASE, import_epanet

    notes = import_epanet(file, out)
    show(*(Note(note.removeprefix("Warning: "), note.startswith("Warning: ")) for note in notes), f"Wrote {out / CASE}")


def export(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Result files (.nc), or folders of them.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the CSV files.")],
    units: Annotated[FileUnits, typer.Option(case_sensitive=False, help="Each heading has its unit.")] = FileUnits.SI,
    decimal: Annotated[str, typer.Option(metavar="MARK", help='With ",", cells are separated by semicolons.')] = ".",
) -> None:
    """Write results as CSV files for a spreadsheet."""
    from oleoduc.cli.terminal import show
    from oleoduc.output.csv_export import write_tables
    from oleoduc.output.files import read_result, staged

    files: dict[str, Path] = {}
    for given in results:
        if not (found := sorted(given.glob("*.nc")) if given.is_dir() else [given]):
            raise CaseError(f"{given}: holds no result file (.nc); give the folder that --out named")
        for file in found:
            if files.setdefault(file.stem, file) != file:
                raise CaseError(f"{file}: has the name of {files[file.stem]}; export them to different folders")
    with staged(out) as scratch:
        written = [write_tables(read_result(file), scratch, name, units, decimal) for name, file in files.items()]
    show(*(", ".join(names) for names in written), f"Wrote {sum(map(len, written))} files to {out}")


def schema() -> None:
    """Print the JSON schema of a case file, for an editor."""
    from oleoduc.case.json_schema import schema_text

    print(schema_text(), end="")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


COMMANDS: dict[str, Callable[..., None]] = {
    "init": init,
    "validate": validate,
    "import": import_,
    "export": export,
    "schema": schema,
}
