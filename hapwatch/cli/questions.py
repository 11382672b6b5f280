"""What the commands that question the history have in common."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import typer

from hapwatch.errors import InputError
from hapwatch.history.dates import parse_period
from hapwatch.reports import terminal

Form = Literal["table", "json", "csv"]

OWNER = "File's owner"
TABLE_ROWS = 100

FolderOption = Annotated[
    str,
    typer.Option(
        "--folder",
        metavar="FOLDER",
        show_default=False,
        help="Only files below this folder: its path, or just its name.",
    ),
]
SinceOption = Annotated[
    str,
    typer.Option(
        "--since",
        metavar="DATE",
        show_default=False,
        help='From this date on, such as 2026-03-25, yesterday or "3 weeks ago".',
    ),
]
UntilOption = Annotated[
    str,
    typer.Option("--until", metavar="DATE", show_default=False, help="Up to the end of this date."),
]
LimitOption = Annotated[
    int | None,
    typer.Option(
        "--limit",
        "-n",
        metavar="N",
        min=0,
        max=10**9,
        help=f"At most N results; 0 is all. Default: {TABLE_ROWS} in a table, otherwise all.",
    ),
]


def form_of(as_json: bool, as_csv: bool) -> Form:
    if as_json and as_csv:
        raise InputError("--json and --csv cannot go together.", "Choose one.")
    return "json" if as_json else "csv" if as_csv else "table"


def limit_of(typed: int | None, form: Form) -> int | None:
    return TABLE_ROWS if typed is None and form == "table" else typed or None


def one_more(limit: int | None) -> int | None:
    """What to ask for, to learn whether the limit left something out."""
    return limit and limit + 1


def period_of(since: str, until: str) -> tuple[str, str]:
    first = since and parse_period(since).first
    last = until and parse_period(until).last
    if first and last and first > last:
        raise InputError(f'--since "{since}" is later than --until "{until}".', "Swap them.")
    return first, last


def rule_line(name: str, text: str | None) -> str:
    """A rule as it stood, on one line."""
    lines = [line for line in (text or "").splitlines() if not line.startswith(("[[", "name ="))]
    return f'Rule "{name}"' + f": {'; '.join(lines)}" * bool(lines)


def print_records(form: Form, keys: Sequence[str], records: Sequence[dict[str, Any]]) -> None:
    if form == "json":
        terminal.print_json(records)
    else:
        terminal.print_csv(keys, ([record.get(key) for key in keys] for record in records))


def say_if_cut(found: Sequence[object], limit: int | None, form: Form) -> None:
    if form == "table" and limit and len(found) > limit:
        terminal.say(f"There are more than these {limit:,}. --limit 0 shows them all.")
