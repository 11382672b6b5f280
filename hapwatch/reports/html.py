"""What every HTML page shares, whether it is saved as a file or served by the site."""

import re
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hapwatch.formats import Table
from hapwatch.text import counted

TEMPLATES = Path(__file__).with_name("templates")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_NOT_TEXT = re.compile("[\ud800-\udfff]")


def file_name(path: str) -> str:
    """A history may be read on another system than the one that wrote it."""
    return re.split(r"[\\/]", path)[-1]


def local_time(stamp: str) -> str:
    moment = datetime.fromisoformat(stamp).astimezone()
    return f"{moment.day} {moment:%b %Y, %H:%M}"


def _numeric_columns(table: Table) -> list[bool]:
    return [
        all(not row[at] or _NUMBER.fullmatch(row[at]) for row in table.rows)
        for at in range(len(table.columns))
    ]


@cache
def style_sheet() -> str:
    return (TEMPLATES / "page.css").read_text("utf-8")


@cache
def environment(*more_templates: Path) -> Environment:
    jinja = Environment(
        loader=FileSystemLoader([*more_templates, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    jinja.filters |= {
        "counted": counted,
        "file_name": file_name,
        "local_time": local_time,
        "numeric_columns": _numeric_columns,
    }
    return jinja


def as_text(page: str) -> str:
    """A file's name may hold bytes that are no characters, and so cannot be written as UTF-8."""
    return _NOT_TEXT.sub("\ufffd", page)


def saved_page(template: str, **values: Any) -> str:
    """A page that needs no other file."""
    return as_text(environment().get_template(template).render(style=style_sheet(), **values))
