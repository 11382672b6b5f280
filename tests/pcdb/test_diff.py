from hapwatch.pcdb import Edition, diff
from tests.pcdb.editions import boiler, edition, heat_pump, heat_pump_465, table


def changes(old, new):
    found = diff(Edition(edition(old)), Edition(edition(new)))
    return [(c.id, c.change, c.field, c.old, c.new) for c in found]


def test_a_new_revision_is_a_change_of_the_edition():
    found = diff(Edition(edition()), Edition(edition(revision=2, date="2024,02,1")))
    assert [(c.kind, c.field, c.new) for c in found] == [
        ("edition", "revision", 2),
        ("edition", "date", "2024-02-01"),
    ]


def test_products_are_added_removed_and_changed_by_field():
    old = table(105, 210, boiler(1), boiler(2), boiler(3))
    changed = boiler(2, winter="90", final="2023", at={2: 3, 40: "x"})
    assert changes(old, table(105, 210, boiler(4), boiler(3, winter="88.50"), changed)) == [
        ("000001", "removed", None, None, None),
        ("000002", "changed", "status", 0, 3),
        ("000002", "changed", "final_year", "current", 2023),
        ("000002", "changed", "winter_efficiency", 88.5, 90),
        ("000002", "changed", "field_40", None, "x"),
        ("000004", "added", None, None, None),
    ]


def test_a_change_in_a_group_names_its_ratio_and_air_flow():
    old, new = (
        Edition(edition(table(362, 464, heat_pump(points=((1, 300), (1, last)), flows=(20, 40)))))
        for last in (310, 320)
    )
    [change] = diff(old, new)
    assert (change.kind, change.name) == ("table 362", "Borealis Air 5 kW")
    assert (change.label, change.new) == ("Space efficiency (%) at PSR 1, air flow 2", 320)


def test_a_raw_table_is_compared_by_position():
    found = changes(table(777, 1, "01,a,b"), table(777, 1, "01,a,c"))
    assert found == [("01", "changed", "field_2", "b", "c")]


def test_a_table_without_unique_ids_is_compared_by_whole_rows():
    assert changes(table(199, 293, "A,1", "A,2", "B,1"), table(199, 293, "A,2", "A,1", "B,2")) == [
        ("B", "removed", None, "B,1", None),
        ("B", "added", None, None, "B,2"),
    ]


def test_two_known_formats_are_compared_by_the_fields_they_share():
    new = heat_pump_465(points=((0.5, 300, 180), (1, 285, 170)))
    assert changes(table(362, 464, heat_pump()), table(362, 465, new)) == [
        (None, "changed", "format", "464", "465"),
        ("100001", "changed", "space_efficiency[1]", 280, 285),
    ]


def test_an_unknown_format_is_never_compared_by_field():
    old, new = boiler(), boiler(winter="1")
    assert changes(table(105, 210, old), table(105, 299, new)) == [
        (None, "changed", "format", "210", "299"),
        ("000098", "changed", "row", old, new),
    ]
