from hapwatch import sample
from hapwatch.policy.waivers import Waiver
from hapwatch.reports.explain import explain, print_explanation, unused_rules
from tests.policy.rules import demo, policy, with_spaces

RULES = policy("""
outdoor_air = [
    { name = "People", spaces = ["*office", "meeting*", "cafe"], per_person = "10 L/s" },
    { name = "Hidden", spaces = "open*", per_person = "10 L/s" },
    { name = "Exact", spaces = "corridor", air_changes = 0.4, enforce = "exact" },
    { name = "Labs", spaces = "lab*", flow = "60 L/s" },
]
setpoints = [
    { name = "Cool", systems = "offices*", cooling_occupied = "24 C" },
    { name = "Odd", systems = "back*", cooling_occupied = "20 C", heating_occupied = "22 C" },
]
limits = [
    { field = "window.u_value", max = "9 W/m2K" },
    { field = "door.u_value", max = "9 W/m2K" },
]
""")


def test_each_space_and_system_has_its_rule_and_result():
    waiver = Waiver(rule="People", spaces=["meeting*"], reason="Agreed")
    shown = explain(demo("a.E3A"), RULES, [waiver]).to_json()
    assert shown["spaces"][0] == {
        "id": 1,
        "name": "Open office",
        "rule": "People",
        "result": "short",
        "provided_l_s": 120,
        "required_l_s": 180,
        "arithmetic": "10 L/s/person × 18 people",
    }
    results = [space["result"] for space in shown["spaces"][1:5]]
    assert results == ["waived", "no rule", "met", "over"]
    systems = [(system["rule"], system["result"]) for system in shown["systems"]]
    assert systems == [("Cool", "not met"), (None, "no rule"), ("Odd", "conflict")]
    assert [each["cooling_occupied_c"] for each in shown["systems"][0]["thermostats"]] == [21]


def test_a_rule_is_unused_only_if_it_matched_in_no_project():
    used = explain(demo(), RULES).rules_used
    assert [rule["name"] for rule in unused_rules(RULES, used)] == [
        "Hidden",
        "Labs",
        "door.u_value",
    ]
    used += explain(with_spaces(sample.Space("Lab 1")), RULES).rules_used
    assert unused_rules(RULES, used)[:2] == [
        {"section": "outdoor_air", "position": 2, "name": "Hidden"},
        {"section": "limits", "position": 2, "name": "door.u_value"},
    ]


def test_the_working_is_printed_in_the_offices_units(capsys):
    print_explanation(explain(demo("a.E3A"), RULES), "ip")
    out = capsys.readouterr().out
    assert "0.4 ACH × 430.6 ft² × 8.858 ft" in out and "69.8 °F / 82.4 °F" in out
    assert 'covers 4 spaces in a.E3A: "Reception", "Server room", "Print room"' in out
    assert 'covers 1 system in a.E3A: "Front of house AHU"' in out


def test_a_project_without_systems_says_that_it_has_no_thermostats_yet(capsys):
    print_explanation(explain(with_spaces(sample.Space()), RULES), "si")
    assert "no thermostats yet" in capsys.readouterr().out
