"""`hapwatch export` and `hapwatch apply`."""

import getpass
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from hapwatch import sheets
from hapwatch.agent.correction import Request
from hapwatch.cli.correcting import Corrector, OutputOption
from hapwatch.cli.options import ConfigOption, DryRunOption, JsonOption, UnitsOption
from hapwatch.cli.sources import open_source, require_readable
from hapwatch.config import load_config
from hapwatch.e3a.project import Project
from hapwatch.errors import HapwatchError, InputError
from hapwatch.reports import terminal
from hapwatch.text import counted

_SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".csv")


def export(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="An archive, FILE@N, or an unpacked project folder."),
    ],
    output: Annotated[
        Path, typer.Option("--output", metavar="SHEET", help="The .xlsx or .csv file to write.")
    ],
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="Only this sheet, such as systems. Default for CSV: spaces.",
        ),
    ] = None,
    units: UnitsOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Write a project as an Excel workbook or as CSV."""
    settings = load_config(config)
    is_workbook = sheets.require_sheet_name(output) == "xlsx"
    label, document, _ = open_source(file, settings)
    if document.project is None:
        raise InputError("hapwatch exports only HAP projects.", "Name an .E3A file.", label)
    require_readable(document, label)
    verb = "Replaced" if output.exists() else "Wrote"
    rows = sheets.write_project(output, document.project, units or settings.units, kind)
    for notice in document.notices():
        terminal.warn(f"{label}: {notice}")
    if json:
        terminal.print_json({"file": label, "written": os.path.abspath(output), "sheets": rows})
        return
    contents = ", ".join(counted(n, name.lower().removesuffix("s")) for name, n in rows.items())
    terminal.say(f"{verb} {output}: {contents}.")
    if is_workbook and not kind:
        terminal.say("Edit the yellow columns, then take them back with hapwatch apply.")


def apply(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The archive to change.")],
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="An .xlsx or .csv file.")],
    dry_run: DryRunOption = False,
    output: OutputOption = None,
    units: UnitsOption = None,
    json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Take the values of a sheet into a project: all of its rows, or none."""
    settings = load_config(config).in_units(units)
    if Path(file).suffix.lower() in _SHEET_SUFFIXES:
        remedy = "Write hapwatch apply NAME.E3A SHEET."
        raise InputError("This names a sheet, where an archive belongs.", remedy, file)

    def ask(project: Project) -> list[Request]:
        edits = sheets.read_edits(project, sheet, settings.units)
        text = f"Applied from {os.path.abspath(sheet)}"
        with suppress(OSError, KeyError, ImportError):  # An account need not have a name.
            text += f" by the account {getpass.getuser()}"
        return [Request(f"Sheet {sheet.name}", text, edits)]

    # Findings are shown, but leave the exit code at 0: the job was to apply the sheet.
    with Corrector(settings, dry_run=dry_run, json=json) as corrector:
        try:
            corrector.correct(file, output, ask)
        except HapwatchError as error:
            raise error.at(file) from None
