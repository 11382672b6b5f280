import csv
import hashlib
import io
from pathlib import Path

import pytest

from hapwatch import sample
from tests.history.office import RULES, cafe
from tests.screen import on_screen


def which(result):
    assert result.code == 0, result.err
    return [f"{Path(each['file']).stem}@{each['version']}" for each in result.json]


def test_a_files_versions_come_newest_first_with_their_hashes(story, cli):
    entries = cli("log", "Lisboa/Cafe.E3A", "--json").json
    assert [(e["version"], e["origin"]) for e in entries] == [
        (3, "hapwatch"),
        (2, "user"),
        (1, "user"),
    ]
    on_disk = Path(story.path("Lisboa/Cafe.E3A")).read_bytes()
    assert entries[0]["sha256"] == hashlib.sha256(on_disk).hexdigest()
    assert entries[1]["sha256"] == hashlib.sha256(sample.build(cafe(120))).hexdigest()
    assert entries[1]["owner"] == "rui"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], "Hotel@1 Cafe@3 Cafe@2 Cafe@1"),
        (["--since", "5 March 2024"], "Hotel@1 Cafe@3 Cafe@2"),
        (["--until", "2024-03-05"], "Cafe@2 Cafe@1"),
        (["--since", "2024-03-05", "--until", "2024-03"], "Cafe@3 Cafe@2"),
        (["--origin", "User"], "Hotel@1 Cafe@2 Cafe@1"),
        (["--folder", "Porto"], "Hotel@1"),
        (["--folder", "lisbo?"], "Cafe@3 Cafe@2 Cafe@1"),
        (["--folder", "Port"], ""),
        (["Porto"], "Hotel@1"),
        (["--rule", "fresh AIR"], "Cafe@3"),
        (["--rule", "stale"], ""),
        (["--rule", "'; DROP TABLE rule --"], ""),
        (["--limit", "2"], "Hotel@1 Cafe@3"),
        (["cafe.e3a@2"], "Cafe@2"),
    ],
)
def test_filters(story, cli, options, expected):
    assert which(cli("log", *options, "--json")) == expected.split()


def test_a_correction_shows_the_rule_as_it_stood_and_both_values(story, cli):
    story.configure(RULES.replace("10 L/s", "11 L/s"))
    story.fix("Lisboa/Cafe.E3A")
    newer, older = (e["changes"][0] for e in cli("log", "--origin", "hapwatch", "--json").json)
    assert '"11 L/s"' in newer["rule_text"]
    assert '"10 L/s"' in older["rule_text"]
    assert (older["rule"], older["old"][0]["value"], older["new"][0]["value"]) == (
        "Fresh air",
        120,
        10,
    )
    table = cli("log", "Cafe.E3A@3").out
    assert 'Rule "Fresh air": per_person = "10 L/s"' in table
    assert "Space Bar: Outdoor air: 120 L/s → 10 L/s/person" in table
    assert "File's owner" in table
    assert "254.3 CFM" in cli("log", "Cafe.E3A@3", "--units", "ip").out


def test_moves_deletions_and_returns_are_shown(story, cli):
    story.move("Porto/Hotel.E3A", "Porto/Inn.E3A")
    story.delete("Porto/Inn.E3A", "2024-05-01 12:00")
    [entry] = cli("log", "Porto/Hotel.E3A", "--json").json
    assert [event["event"] for event in entry["events"]] == ["deleted", "moved"]
    assert entry["events"][1]["from"] == story.path("Porto/Hotel.E3A")
    assert which(cli("log", "--since", "2024-05", "--json")) == ["Inn@1"]
    story.save("Porto/Inn.E3A", cafe(100), "2024-06-01 12:00")
    rows = list(csv.DictReader(io.StringIO(cli("log", "Inn.E3A", "--csv").out)))
    assert [row["event"] for row in rows] == ["returned", "deleted", "moved", "saved"]
    assert "2024-05-01 12:00:00" in next(x for x in cli("log").out.splitlines() if "Deleted" in x)


def test_a_table_says_what_it_leaves_out(office, cli):
    project = sample.large_office(9)
    office.save("A.E3A", project)
    for space in project.spaces:
        space.height = 4
    office.save("A.E3A", project)
    assert "and 5 more" in cli("log", "A.E3A").out
    assert f'hapwatch log "{office.path("A.E3A")}@2"' in cli("log", "A.E3A").out
    assert cli("log", "A.E3A@2").out.count("Ceiling height") == 9
    assert "--limit 0" in cli("log", "-n", "1").out
    assert "--limit 0" not in cli("log", "-n", "2").out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["Never.E3A"], "no version of this file"),
        (["Cafe.E3A@9"], "1 to 3"),
        (["--since", "01/02/2024"], "ambiguous"),
        (["--since", "2024", "--until", "2023"], "Swap"),
        (["--json", "--csv"], "Choose one"),
        (["--folder", "caf\udce9"], "not valid Unicode"),
    ],
)
def test_what_cannot_be_answered_is_exit_2(story, cli, options, words):
    result = cli("log", *options)
    assert (result.code, result.out) == (2, "")
    assert words in result.err


@pytest.mark.parametrize(
    "command",
    [["log"], ["blame"], ["find", "bar"], ["sql", "SELECT * FROM spaces"], ["verify"]],
)
def test_asking_makes_no_history(cli, tmp_path, command):
    result = cli(*command)
    assert (result.code, "is empty" in result.out) == (0, True)
    assert list(tmp_path.iterdir()) == []


def test_a_sheet_is_told_apart_from_a_rule(story, cli):
    Path("s.csv").write_text("Space,People\nBar,21\n")
    assert cli("apply", "Lisboa/Cafe.E3A", "s.csv").code == 0
    table = cli("log", "Cafe.E3A@4").out
    assert 'Sheet "s.csv" applied to version 3' in table and "Applied from" in table
    assert "Rule" not in table and "Corrected" not in table
    assert 'sheet "s.csv" applied' in cli("blame", "Cafe.E3A", "--field", "people").out


@pytest.mark.posix
@pytest.mark.parametrize("columns", [80, 120])
def test_a_terminal_keeps_the_indents(story, cli, columns):
    lines = on_screen(columns, "log", "Cafe.E3A@3")
    rule, change = (next(x.index(w) for x in lines if w in x) for w in ('Rule "', "Space Bar"))
    assert change == rule + 2


@pytest.mark.parametrize(
    "damage", ['{"val', '{"x": 1}', '[{"value": "a", "unit": "L/s"}]', "[1, {}]", "NaN", b"\xff"]
)
def test_a_damaged_change_points_to_verify_which_finds_it(story, cli, damage):
    story.history.execute("UPDATE change SET new = ? WHERE field = 'outdoor_air'", (damage,))
    for command in (["log"], ["log", "--json"], ["blame", "Cafe.E3A"]):
        result = cli(*command)
        assert (result.code, "Run hapwatch verify" in result.err) == (2, True)
    result = cli("verify")
    assert (result.code, "changes cannot be read" in result.out) == (1, True)
