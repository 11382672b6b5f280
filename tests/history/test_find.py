from pathlib import Path

import pytest

from tests.history.office import RULES, cafe


def found(result):
    assert result.code == 0, result.err
    return " ".join(f"{Path(e['file']).stem}:{e.get('name') or e['object']}" for e in result.json)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["bar"], "Cafe:Bar Hotel:Bar"),
        (["ESCRITORIO", "--folder", "Porto"], "Hotel:Escritório"),
        (["hotel"], "Hotel:Hotel.E3A"),
        (["--space", "k*n"], "Cafe:Kitchen Hotel:Kitchen"),
        (["[bar]"], ""),
        (["%"], ""),
        (["bar", "--limit", "1"], "Cafe:Bar"),
        (["outdoor air < 10 L/s/person"], "Hotel:Bar"),
        (["outdoor air <= 36 m³/h per person"], "Cafe:Bar Hotel:Bar"),
        (["outdoor_air=200l/s"], "Cafe:Bar"),
        (["outdoor air ≥ 400 cfm"], "Cafe:Bar"),
        (["outdoor air > 4,4 L/s/m2"], "Cafe:Bar"),
        (["outdoor", "air", "is", "below", "6", "L/s/person"], "Hotel:Bar"),
        (["people", ">", "19", "and", "outdoor air", "<", "150 L/s"], "Hotel:Bar"),
        (["Floor area at least 40", "outdoor air over 150 L/s"], "Cafe:Bar"),
        (["kitchen", "people != 20", "--folder", "Lisboa"], "Cafe:Kitchen"),
        (["lighting > 15 W/m2", "--folder", "Porto"], "Hotel:Escritório"),
        (["equipment = 450 W", "--folder", "Porto"], "Hotel:Bar"),
        (["system.sized = no"], "Cafe:AHU"),
        (["cooling occupied = 75.2 F", "--zone", "zone 2", "-n", "1"], "Cafe:AHU / Zone 2"),
        (["cooling occupied < 24 C"], ""),
        (["floor area > 400", "--units", "ip"], "Cafe:Bar Hotel:Bar"),
        (["floor area > 400"], ""),
        (["area > 40"], "Cafe:Bar Hotel:Bar"),
        (["space.area > 40 and height > 1"], "Cafe:Bar Hotel:Bar"),
        (["door.area > 40"], ""),
        (["OA per person < 6"], "Hotel:Bar"),
        (["oa", "below", "6", "L/s/person"], "Hotel:Bar"),
    ],
)
def test_by_name_and_by_value(story, cli, words, expected):
    assert found(cli("find", *words, "--json")) == expected


def test_values_are_si_in_json_and_the_users_in_a_table(story, cli):
    story.configure('units = "ip"\n' + RULES)
    [hit] = cli("find", "outdoor air < 400 cfm", "bar", "--json").json
    assert (hit["version"], hit["id"], hit["total_outdoor_air_l_s"]) == (1, 2, 100)
    assert "211.9 CFM" in cli("find", "outdoor air < 400 cfm", "bar").out
    assert "Nothing matches Floor area > 5000 ft²" in cli("find", "floor area > 5000").out


def test_a_percentage_is_compared_with_percentages_only(office, cli):
    project = cafe()
    project.spaces[0].outdoor_air = (15, "%")
    office.save("A.E3A", project)
    assert found(cli("find", "outdoor air < 500 %", "--json")) == "A:Kitchen"
    assert found(cli("find", "outdoor air < 500 L/s", "--json")) == "A:Bar A:Escritório"


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("2024-02", ""),
        ("2024-03-05 14:29", ""),
        ("2024-03-05", "Cafe:Bar"),
        ("2024-03-06", ""),
        ("2024", "Hotel:Bar"),
    ],
)
def test_as_things_stood(story, cli, at, expected):
    assert found(cli("find", "outdoor air < 10 L/s/person", "--at", at, "--json")) == expected
    findings = cli("find", "--finding", "outdoor-air", "--at", at, "--json")
    assert found(findings) == expected


def test_by_open_finding(story, cli):
    for options in (["--finding", "any"], ["--finding", "Outdoor air"], ["--rule", "fresh", "bar"]):
        assert found(cli("find", *options, "--json")) == "Hotel:Bar"
    assert found(cli("find", "--finding", "setpoints", "--json")) == ""
    assert "Fresh air" in cli("find", "--finding", "any").out


def test_a_deleted_project_is_marked_and_can_be_left_out(story, cli):
    story.delete("Porto/Hotel.E3A", "2024-05-01 12:00")
    assert [bool(each["deleted"]) for each in cli("find", "bar", "--json").json] == [False, True]
    assert "Hotel.E3A@1 (deleted)" in cli("find", "bar").out
    assert found(cli("find", "bar", "--existing", "--json")) == "Cafe:Bar"
    story.save("Porto/Hotel.E3A", cafe(100), "2024-06-01 12:00")
    for at, count in (("2024-04", 2), ("2024-05", 1), ("2024-06", 2)):
        assert len(cli("find", "bar", "--existing", "--at", at, "--json").json) == count


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "nothing to look for"),
        (["flor area > 5"], "Did you mean"),
        (["outdoor air < 50"], "has no unit"),
        (["floor area > 5 L/s"], "not an area"),
        (["floor area > 1,200 m2"], "ambiguous"),
        (["floor area > big"], "number"),
        (["5 < people < 9"], "not one comparison"),
        (["people >"], "not one comparison"),
        (["people > 5", "cooling occupied > 20 C"], "belongs to zones"),
        (["walls.gross_area > 5 m2"], "cannot compare"),
        (["floor type > 2"], "slab on grade"),
        (["--finding", "outdor-air"], '"outdoor-air"'),
        (["bar", "--at", "1/2/2024"], "ambiguous"),
    ],
)
def test_a_search_that_cannot_be_read_says_why(story, cli, words, message):
    result = cli("find", *words)
    assert result.code == 2
    assert message in result.err
