"""Keeps Carrier HAP 5.1 projects to an office's standard, and keeps every version.

The names below and those of `hapwatch.pcdb` are the public API; see docs/python.md.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hapwatch.api import (
        Change,
        Config,
        Corrected,
        Finding,
        HapwatchError,
        Project,
        correct,
        diff,
        judge,
        load_config,
        open,
    )

__all__ = [
    "Change",
    "Config",
    "Corrected",
    "Finding",
    "HapwatchError",
    "Project",
    "correct",
    "diff",
    "judge",
    "load_config",
    "open",
]


def __getattr__(name: str) -> Any:
    # Every command imports this package, and most need little of it.
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("hapwatch.api"), name)
    raise AttributeError(f"module 'hapwatch' has no attribute {name!r}")
