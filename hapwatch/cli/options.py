"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="The configuration. Default: HAPWATCH_CONFIG, or hapwatch.toml in this folder.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
DryRunOption = Annotated[
    bool, typer.Option("--dry-run", help="Say what would be done, and do not do it.")
]
UnitsOption = Annotated[
    Literal["si", "ip"] | None,
    typer.Option("--units", case_sensitive=False, help="SI or US units. Default: as configured."),
]
