import pytest
from pytest import approx

from hapwatch.policy.presets import built_in
from tests.policy.rules import air, corrected, one_space, setpoints

CFM, FT2 = 0.47194745, 0.09290304
# (CFM/person, CFM/ft², L/s/person, L/s/m²) -> the uses that have these rates.
ASHRAE = {
    (5, 0.06, 2.5, 0.3): "office reception main-entry-lobby data-entry conference break-room "
    "storage computer bedroom auditorium",
    (0, 0.06, 0, 0.3): "corridor",
    (10, 0.12, 5, 0.6): "classroom-5-8 classroom-9-plus computer-lab",
    (10, 0.18, 5, 0.9): "daycare science-lab",
    (7.5, 0.06, 3.8, 0.3): "lecture-classroom lecture-hall lobby museum supermarket mall",
    (7.5, 0.18, 3.8, 0.9): "restaurant cafeteria bar",
    (7.5, 0.12, 3.8, 0.6): "kitchen sales",
    (5, 0.12, 2.5, 0.6): "library",
    (10, 0.06, 5, 0.3): "warehouse",
    (20, 0.18, 10, 0.9): "gym",
    (20, 0.06, 10, 0.3): "aerobics weight-room",
}
EN = {"i": (10, 0.5, 1, 2), "ii": (7, 0.35, 0.7, 1.4), "iii": (4, 0.2, 0.4, 0.8)}
ACTIVITIES = {"rest": 20, "sedentary": 24, "nursery": 28, "moderate": 35}
ACTIVITIES |= {"slightly-high": 49, "high": 98}
MATERIALS = {"low-emission": 2, "ordinary": 3, "polluting": 5}
TEMPERATURES = {
    "en-16798/i/office": (21, 25.5),
    "en-16798/ii/office": (20, 26),
    "en-16798/iii/office": (19, 27),
    "portugal/reference": (20, 25),
}


def published_rates():
    for (cfm, cfm_ft2, litres, litres_m2), uses in ASHRAE.items():
        for use in uses.split():
            yield f"ashrae-62.1/{use}", (cfm * CFM, cfm_ft2 * CFM / FT2, "sum")
            yield f"ashrae-62.1-si/{use}", (litres, litres_m2, "sum")
    for category, (person, *areas) in EN.items():
        for building, area in zip(("very-low", "low", "non-low"), areas, strict=True):
            yield f"en-16798/{category}/{building}", (person, area, "sum")
    for activity, person in ACTIVITIES.items():
        for material, area in MATERIALS.items():
            yield f"portugal/{activity}/{material}", (person / 3.6, area / 3.6, "max")
    yield "portugal/sleep", (16 / 3.6, None, "sum")
    yield "england/office", (10, 1, "max")
    yield "england/common-space", (None, 0.5, "sum")


def test_every_preset_has_the_published_rates():
    for name, figures in published_rates():
        [rule] = air(f'preset = "{name}"').outdoor_air
        assert (rule.per_person, rule.per_area, rule.combine) == approx(figures), name
        assert len(rule.terms) == 2 - figures.count(None) and rule.effectiveness == 1


def test_the_published_temperatures():
    for name, (heating, cooling) in TEMPERATURES.items():
        [rule] = setpoints(f'preset = "{name}"').setpoints
        assert rule.heating_occupied == (heating, float("inf"))
        assert rule.cooling_occupied == (float("-inf"), cooling)
    [rule] = setpoints('preset = "ashrae-90.1/thermostats"').setpoints
    gaps = rule.min_deadband, rule.min_heating_setback, rule.min_cooling_setup
    assert [gap * 1.8 for gap in gaps] == approx([5, 10, 5])


def test_no_preset_goes_untested_or_without_its_source():
    tested = [*dict(published_rates()), *TEMPERATURES, "ashrae-90.1/thermostats"]
    assert sorted(preset.name for preset in built_in()) == sorted(tested)
    assert all("check it against your own copy" in preset.source for preset in built_in())


@pytest.mark.parametrize(
    ("keys", "area", "flow"),
    [
        ('preset = "ashrae-62.1/office"', 2000 * FT2, 170 * CFM),
        ('preset = "en-16798/ii/low"', 100, 140),
        ('preset = "portugal/sedentary/ordinary"\neffectiveness = 0.8', 100, 375 / 3.6),
    ],
)
def test_the_worked_examples(keys, area, flow):
    after = corrected(one_space(area=area, people=10, outdoor_air=(0, "L/s")), air(keys))
    assert after.project.spaces[0].total_outdoor_air == approx(flow, rel=1e-5)


def test_a_rules_own_keys_replace_its_presets():
    [rule] = air('preset = " England/Office"\nper_person = "12 L/s"').outdoor_air
    assert (rule.per_person, rule.per_area, rule.combine) == (12, 1, "max")


def test_the_command_lists_them_with_their_sources(cli):
    assert len(cli("presets", "--json").json) == len(built_in())
    listing = cli("presets", "OFFICE", "england")
    assert listing.code == 0 and "ashrae" not in listing.out
    assert "per_person 10 L/s" in listing.out and "Approved Document F" in listing.out
    assert "No preset matches" in cli("presets", "igloo").out
    assert cli("presets", "igloo", "--json").json == []


def test_the_command_lists_an_offices_own_in_place_of_those_they_hide(cli, tmp_path):
    (tmp_path / "hapwatch.toml").write_text("preset_files = 'ours.toml'")
    (tmp_path / "ours.toml").write_text(
        'source = "Our manual"\n[outdoor_air."england/office"]\nper_person = "12 L/s"'
    )
    assert cli("presets", "england/office", "--json").json == [
        {
            "name": "england/office",
            "section": "outdoor_air",
            "title": "england/office",
            "source": "Our manual",
            "values": {"per_person": "12 L/s"},
        }
    ]
