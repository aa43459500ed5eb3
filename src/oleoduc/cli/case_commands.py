"""The commands that make, check and convert files."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oleoduc.cli.command import UNITS, command
from oleoduc.cli.options import CaseFile, Regime, Settings, finish, load
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, counted, either, joined, say
from oleoduc.output.display import Display

if TYPE_CHECKING:
    from oleoduc.case.tables.source import TableFile


class FileUnits(StrEnum):
    SI = "si"
    METRIC = "metric"
    US = "us"


@command(say("Write a small commented case to start from, or one of the example studies."))
def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar=say("DIR"), help=say("The folder for the new case."), show_default=False)
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar=say("NAME"), help=say("An example, such as ob1. DIR is then NAME by default.")),
    ] = None,
    *,
    display: Display,
) -> None:
    from oleoduc.cli.terminal import show
    from oleoduc.output.examples import example_names, write_example
    from oleoduc.output.new_cases import write_template

    if example is not None:
        folder = folder or Path(example)
        case = write_example(example, folder)
    elif folder is not None:
        case = write_template(folder, display.language)
    else:
        raise CaseError(say("give a folder for the new case, or --example with {names}", names=either(example_names())))
    line = ["oleoduc", "run", _quoted(case), "--out", _quoted(folder / "out")]
    line += [] if display.language == "en" else ["--language", display.language]
    show(display, say("Wrote {case}. Run it with:", case=case), "  " + " ".join(line))


@command(say("Check a case and all its regimes without simulating, and show the line as it is understood."), UNITS)
def validate(
    case: CaseFile,
    regime: Regime = None,
    settings: Settings = None,
    strict: Annotated[bool, typer.Option("--strict", help=say("Exit with status 1 if there is a warning."))] = False,
    *,
    display: Display,
) -> None:
    from oleoduc.case.load import Selection
    from oleoduc.cli.terminal import Heading, section, show
    from oleoduc.output.tables import case as tables
    from oleoduc.steady.soundness import sound_networks
    from oleoduc.studies.execution.refusals import require_within_limits
    from oleoduc.studies.verdicts.settings_review import steady_warnings

    loaded = load(case, settings)
    installation = Selection(loaded, regime).installation
    networks = sound_networks(loaded)
    unsolved = require_within_limits(loaded, loaded.scenarios)
    network = networks[regime]
    scenarios = {name: Selection(loaded, scenario=name).installation for name in loaded.scenarios}
    title = loaded.title or str(case)
    show(
        display,
        Heading(say("{title}, regime {regime}", title=title, regime=regime) if regime else title),
        tables.fluid_text(network, display),
        *(each(installation, network, display) for each in (tables.line_table, tables.node_table, tables.device_table)),
        tables.scenario_table(scenarios),
    )
    warnings: dict[Message, str | None] = {}  # with the first regime that has it
    for name, each in networks.items():
        found = *each.notes.warnings, *steady_warnings(Selection(loaded, name))
        warnings |= {text: name for text in found if text not in warnings}
    doubts = [
        say("{warning} (In regime {regime}.)", warning=text, regime=name) if name else text
        for text, name in warnings.items()
    ]
    doubts += [say('Scenario "{name}" cannot start: {cause}', name=name, cause=why) for name, why in unsolved.items()]
    valid = counted(
        "{case} is valid, with {count} warning.", "{case} is valid, with {count} warnings.", len(doubts), case=case
    )
    show(
        display,
        *section(say("Regimes"), [", ".join(loaded.regimes)] if loaded.regimes else []),
        *section(say("Tables"), dict.fromkeys(_as_read(file) for file in loaded._files if file.rows)),
        *section(say("Estimates"), dict.fromkeys([*network.notes.estimates, *network.transient_notes.estimates])),
        *section(say("Warnings"), doubts, warning=True),
        "",
        valid if doubts else say("{case} is valid.", case=case),
    )
    finish(strict, bool(doubts))


def _as_read(file: "TableFile") -> Message:
    rows = counted("{count:,} row", "{count:,} rows", len(file.rows))
    return joined([at(file.place(), joined([rows, *file.notes], "; ")), "."], "")


@command(say("Write a case from an EPANET model at time zero, and list what could not be carried over."))
def import_(
    file: Annotated[Path, typer.Argument(metavar=say("FILE.inp"), help=say("The EPANET input file."))],
    out: Annotated[Path, typer.Option("--out", metavar=say("DIR"), help=say("The folder for case.toml."))],
    *,
    display: Display,
) -> None:
    from oleoduc.cli.terminal import Note, show
    from oleoduc.output.new_cases import CASE, write_imported

    notes = [Note(remark.text, remark.is_warning) for remark in write_imported(file, out, display)]
    show(display, *notes, say("Wrote {case}", case=out / CASE))


@command(say("Write results as CSV files for a spreadsheet."))
def export(
    results: Annotated[
        list[Path], typer.Argument(metavar=say("RESULT..."), help=say("Result files (.nc), or folders of them."))
    ],
    out: Annotated[Path, typer.Option("--out", metavar=say("DIR"), help=say("The folder for the CSV files."))],
    units: Annotated[
        FileUnits, typer.Option(case_sensitive=False, help=say("Each heading has its unit."))
    ] = FileUnits.SI,
    decimal: Annotated[
        str, typer.Option(metavar=say("MARK"), help=say('With ",", cells are separated by semicolons.'))
    ] = ".",
    *,
    display: Display,
) -> None:
    from oleoduc.cli.terminal import show
    from oleoduc.output.csv_export import Sheets
    from oleoduc.output.file_export import export_files

    written = export_files(results, out, Sheets(units, decimal, display.language))
    count = sum(map(len, written))
    wrote = counted("Wrote {count} file to {folder}", "Wrote {count} files to {folder}", count, folder=out)
    show(display, *(", ".join(names) for names in written), wrote)


@command(say("Print the JSON schema of a case file, for an editor."))
def schema(*, display: Display) -> None:
    from oleoduc.case.json_schema import schema_text

    print(schema_text(), end="")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


COMMANDS = {
    "init": init,
    "validate": validate,
    "import": import_,
    "export": export,
    "schema": schema,
}
