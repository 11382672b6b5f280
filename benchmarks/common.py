"""What the benchmarks share."""

import io
import statistics
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import NamedTuple

from hapwatch.cli import main

# "exact" reaches every space of any project, and no project has these setpoints.
RULES = """
[[outdoor_air]]
name = "Everything"
per_person = "41 m3/h"
per_area = "4.1 m3/h/m2"
enforce = "exact"

[[setpoints]]
name = "Comfort"
cooling_occupied = "23.7 C"
"""


class Figure(NamedTuple):
    name: str
    value: float
    most: float | None
    detail: str = ""


def configure(home: Path, watch: str = "", rules: str = RULES) -> Path:
    (home / "share").mkdir(parents=True, exist_ok=True)
    path = home / "hapwatch.toml"
    path.write_text(f"data_dir = 'data'\n[[watch]]\npath = 'share'\n{watch}\n{rules}")
    return path


def command(*arguments: object) -> None:
    """Run a command in this process, so that start-up does not count."""
    errors = io.StringIO()
    with redirect_stdout(io.StringIO()), redirect_stderr(errors), suppress(SystemExit):
        try:
            main([str(each) for each in arguments])
        except SystemExit as stop:
            assert stop.code != 2, errors.getvalue()


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(rounds: int, *timers: Callable[[], float]) -> list[float]:
    """Each timer's median. They take turns, so that a busy machine slows all alike."""
    times = [[timer() for timer in timers] for _ in range(rounds + 1)][1:]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def ratio(name: str, own: float, baseline: float, most: float | None) -> Figure:
    return Figure(name, own / baseline, most, f"{own * 1000:,.1f} ms / {baseline * 1000:,.1f} ms")
