"""A mistake names the file, the key and what was probably meant."""

import pytest

from hapwatch.config import load_config
from hapwatch.errors import ConfigError

AIR, SETPOINTS = '[[outdoor_air]]\nname = "Offices"\n', "[[setpoints]]\n"
WATCH, LIMIT = "[[watch]]\npath = 'jobs'\n", "[[limits]]\n"
MISTAKES = [
    (AIR + 'per_persn = "1 L/s"', '[[outdoor_air]] 1 ("Offices"), per_persn', '"per_person"?'),
    (AIR + "ach = 2", "ach", '"air_changes"?'),
    (AIR + "zzz = 2", "zzz", "The keys here are name,"),
    (AIR + "per_person = 24", "per_person", "24 has no unit. Write an air flow per person"),
    (AIR + 'per_area = "3 m3/h"', "per_area", "measures an air flow, not an air flow per area"),
    (AIR + 'per_person = "24 bananas"', "per_person", "not a unit"),
    (AIR + 'per_person = "180 L/s"', "per_person", '"180 m³/h"?'),
    (AIR + 'per_person = "-1 L/s"', "per_person", "not plausible"),
    (AIR + "per_person = true", "per_person", "a number with its unit"),
    (AIR + 'flow = "1,200 L/s"', "flow", "ambiguous"),
    (AIR + "air_changes = nan", "air_changes", "number"),
    (AIR + "percent = 0.2", "percent", 'mean 20, which is 20 %? If not, write "0.2 %"'),
    (AIR + 'per_person = "8-10 L/s"', "per_person", 'one value here, such as "8 L/s"'),
    (AIR + 'per_area = "3 m3/h"', "per_area", '"3 m3/h/m²"?'),
    (SETPOINTS + 'cooling_occupied = "297.15 K"', "cooling_occupied", '"24 °C"?'),
    (SETPOINTS + 'cooling_occupied = "23-24 C"', "cooling", '{ min = "23 C", max = "24 C" }'),
    (SETPOINTS + 'cooling_occupied = "73°F to 75°F"', "cooling", '"73 °F", max = "75 °F" }'),
    (SETPOINTS + 'cooling_occupied = "<= 24 C"', "cooling_occupied", '{ max = "24 C" }'),
    (AIR + "percent = 120", "percent", "not plausible"),
    (AIR + "percent = 20\nair_changes = 1", "Offices", "a rule of its own"),
    (AIR + "air_changes = 1\neffectiveness = 80", "effectiveness", "0.3 to 2"),
    (AIR + 'air_changes = 1\ncombine = "maxi"', "combine", '"max"?'),
    (AIR + 'air_changes = 1\nenforce = "exactly"', "enforce", '"exact"?'),
    (AIR + 'air_changes = 1\nfix = "no"', "fix", "true or false"),
    (AIR + 'air_changes = 1\nunits = "ip"', "units", "top of the file"),
    (AIR + 'air_changes = 1\nmin_deadband = "2 K"', "min_deadband", "below a line [[setpoints]]"),
    (AIR + 'air_changes = 1\nspaces = ["a", 2]', "spaces", "text in quotes"),
    (AIR, "Offices", "asks for nothing"),
    (AIR + 'preset = "england/ofice"', "preset", '"england/office"?'),
    (AIR + 'preset = "portugal/reference"', "preset", "for [[setpoints]]"),
    ("[[outdoor_air]]\npreset = 5", "preset", "text in quotes"),
    (SETPOINTS + 'cooling_occupied = "75 °C"', "cooling_occupied", '"75 °F"?'),
    (SETPOINTS + 'heating_occupied = { min = "21 F" }', "heating_occupied", '"21 °C"?'),
    (SETPOINTS + 'heating_occupied = { minimum = "21 C" }', "heating_occupied", '"min"?'),
    (SETPOINTS + 'heating_occupied = { min = "22 C", max = "20 C" }', "heating_occupied", "Swap"),
    (SETPOINTS + 'heating_occupied = ["20 C", "22 C"]', "heating_occupied", "{ min ="),
    (SETPOINTS + "heating_occupied = {}", "heating_occupied", "min, max or both"),
    (SETPOINTS + 'throttling_range = "0 K"', "throttling_range", "not plausible"),
    (SETPOINTS + 'min_deadband = "2 m"', "min_deadband", "measures a length"),
    (SETPOINTS, "[[setpoints]] 1", "asks for nothing"),
    (LIMIT + 'field = "window.u_valeu"\nmax = 1', "field", '"window.u_value"?'),
    (LIMIT + 'field = "u_value"\nmax = 1', "field", '"wall.u_value", "roof.u_value"'),
    (LIMIT + 'field = "window.u_value"\nmax = 1', "window.u_value", "has no unit"),
    (LIMIT + 'field = "space.name"\nmax = 1', "space.name", "not a quantity"),
    (LIMIT + 'field = "people"', "people", "min, max or both"),
    (LIMIT + 'field = "people"\nmax = 1\nspaces = "a"', "spaces", '"names"?'),
    (LIMIT + "max = 1", "field", "required"),
    (WATCH + 'write = "inplace"', "[[watch]] 1, write", '"in-place"?'),
    (WATCH + "settle = 5", "settle", '"5 s"'),
    (WATCH + 'rescan = "0 s"', "rescan", "not plausible"),
    (WATCH + WATCH, "[[watch]]", "Remove one"),
    ("[[watch]]\nfolder = 'jobs'", "folder", '"path"?'),
    ("watch = 'jobs'", "watch", "a section of keys"),
    ("[[watch]]\npath = ''", "path", "empty"),
    ("[[watch]]\npath = '\"\"'", "path", "empty"),
    ("[[outdoor-air]]", "outdoor-air", '"outdoor_air"?'),
    ('repair = ["calendar"]', "repair", '"schedule-calendar"?'),
    ("[history]\nkeep_versions = 0", "history, keep_versions", "greater than or equal to 1"),
    ('[[watch]]\npath = "\\\\server\\projects"', "Line 2", "single quotes"),
    ('[[watch]]\npath = "C:\\temp\\new"', "path", "single quotes"),
    ('[[watch]]\npath = "C:\\Users\\"', "Line 2", "single quotes"),
    (AIR + "per_person = 24 m3/h", "Line 3", "in quotes"),
    (AIR + "per_person = “24 m3/h”", "Line 3", "curly quotes"),
    (AIR + 'name = "Again"', "Line 3", "given twice"),
    ("units = 'x'\nnote = 1", "2 mistakes", "note: Write true or false"),
]


def refusal(file, text, config=None):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(ConfigError) as caught:
        load_config(config or file)
    assert str(caught.value).startswith(f"{file}: ")
    return caught.value.advice


@pytest.mark.parametrize(("text", "key", "meant"), MISTAKES)
def test_a_mistake_in_the_configuration(tmp_path, text, key, meant):
    message = refusal(tmp_path / "hapwatch.toml", text)
    assert key in message and meant in message


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[outdoor_air.ours]\nair_changes = 1", "source: This key is required"),
        ('source = "x"\n[outdoor_air.ours]\nflow = 1', '("ours"), flow: 1 has no unit'),
        ('source = "x"\n[outdoor_air.ours]\nspaces = "a"', "belongs in a rule"),
    ],
)
def test_a_mistake_in_a_preset_names_the_preset_file(tmp_path, text, says):
    (tmp_path / "hapwatch.toml").write_text("preset_files = 'ours.toml'")
    assert says in refusal(tmp_path / "ours.toml", text, tmp_path / "hapwatch.toml")


def test_a_broken_line_is_quoted_without_its_password(tmp_path):
    message = refusal(tmp_path / "a.toml", '[notify]\nurls = ["mailto://me:hunter2@host]')
    assert "Line 2" in message and "hunter2" not in message


def test_a_file_past_the_limit_is_refused(tmp_path):
    assert "1 MB" in refusal(tmp_path / "a.toml", "#" * 1_000_001)


def test_a_command_prints_the_mistake_and_exits_2(cli, tmp_path):
    (tmp_path / "hapwatch.toml").write_text("unit = 'ip'")
    result = cli("presets")
    assert (result.code, result.out) == (2, "") and '"units"?' in result.err
