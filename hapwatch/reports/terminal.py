"""Writing to a terminal or a pipe: lines, tables, JSON and CSV."""

import codecs
import io
import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_CONTROL_CODES = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
_PLAIN_SIGNS = {"→": "->", "×": "x", "·": ".", "–": "-", "—": "-", "°": "", "≥": ">=", "≤": "<="}
# Rich lays out about a thousand rows a second.
_MOST_RICH_ROWS = 500


def survive_any_code_page() -> None:
    """Spell out what a legacy Windows console or pipe cannot show, instead of failing."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        sign = error.object[error.start]
        bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
        return _PLAIN_SIGNS.get(sign, bare or "?"), error.start + 1

    codecs.register_error("hapwatch", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hapwatch")


def printable(text: object) -> str:
    """Names come from other people's files, and must not steer the terminal."""
    return _CONTROL_CODES.sub("?", str(text))


def say(text: object = "", style: str = "") -> None:
    """Print a line. `style` is a Rich style, used on a terminal only."""
    if style and sys.stdout.isatty():
        from rich.console import Console

        Console().print(printable(text), style=style, markup=False, highlight=False, emoji=False)
    else:
        print(printable(text))


def warn(text: object) -> None:
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)


def print_json(value: Any) -> None:
    # Escapes keep the output valid in every code page.
    print(json.dumps(value, indent=1, allow_nan=False))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    cells = [["" if c is None else printable(c).replace("\n", " ") for c in row] for row in rows]
    headers = [printable(column) for column in columns]
    numeric = [
        all(not row[i] or _NUMBER.fullmatch(row[i]) for row in cells) for i in range(len(headers))
    ]
    if title:
        say(title, "bold")
    if sys.stdout.isatty() and len(cells) <= _MOST_RICH_ROWS:
        _print_rich_table(headers, cells, numeric)
        return
    widths = [max(map(len, column)) for column in zip(headers, *cells, strict=True)]
    for row in (headers, ["-" * width for width in widths], *cells):
        padded = zip(row, widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in padded).rstrip())


def _print_rich_table(headers: list[str], cells: list[list[str]], numeric: list[bool]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, right in zip(headers, numeric, strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    Console().print(table)


def inert(cell: object) -> object:
    """Keep a spreadsheet from running text in a CSV cell as a formula."""
    starts_formula = isinstance(cell, str) and cell.lstrip("' ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if starts_formula else cell


def print_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    import csv

    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="hapwatch")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(inert, columns))
    for row in rows:
        writer.writerow(inert(json.dumps(c) if isinstance(c, dict | list) else c) for c in row)
