"""Published rates under a short name. The data files beside this one hold them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from hapwatch.errors import ConfigError, InputError
from hapwatch.text import fold, suggestion
from hapwatch.tomlfile import Section, read_toml, validate

_NOT_IN_A_PRESET = ("name", "preset", "projects", "spaces", "systems", "fix", "waivable")


class Preset(NamedTuple):
    name: str
    section: str
    title: str
    source: str
    values: dict[str, Any]
    """Keys of a rule, as they would be typed there."""


class PresetFile(Section):
    source: str
    outdoor_air: dict[str, dict[str, Any]] = {}
    setpoints: dict[str, dict[str, Any]] = {}


def read_presets(path: Path) -> list[Preset]:
    file = validate(PresetFile, read_toml(path), path)
    presets = []
    for section in ("outdoor_air", "setpoints"):
        for name, typed in getattr(file, section).items():
            values = dict(typed)
            title = str(values.pop("title", name))
            for key in values.keys() & _NOT_IN_A_PRESET:
                raise ConfigError(f'"{name}", {key}: This key belongs in a rule.', path=path)
            presets.append(Preset(name, section, title, file.source, values))
    return presets


@cache
def built_in() -> list[Preset]:
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return [preset for file in files for preset in read_presets(file)]


def find_preset(name: str, section: str, own: Sequence[Preset]) -> Preset:
    """An office's own preset comes before a built-in one of the same name."""
    presets = [*own, *built_in()]
    named = [preset for preset in presets if fold(preset.name) == fold(name)]
    for preset in named:
        if preset.section == section:
            return preset
    if named:
        raise InputError(f'"{name}" is a preset for [[{named[0].section}]], not [[{section}]].')
    near = suggestion(name, [preset.name for preset in presets if preset.section == section])
    raise InputError(
        f'There is no preset "{name}".', f"{near} hapwatch presets lists them.".strip()
    )
