from dataclasses import fields
from struct import unpack_from

import pytest

from hapwatch.sample import Quirks
from hapwatch.sample.jet import database
from hapwatch.sample.jet_rows import Column, Kind, Table
from tests.sample.witness import export, mdb, saved

COLUMNS = [
    Column("id", Kind.INT),
    Column("name", Kind.TEXT, 30),
    Column("odd", Kind.BOOL),
    Column("half", Kind.SINGLE),
]
ROWS = [(at, f"Café {at}" if at % 7 else f"€ {at}", at % 2, at / 2) for at in range(1, 601)]
QUIRKS = [field.name for field in fields(Quirks)]
DEFINITION = 3  # The first table's page.


def rooms(**quirks):
    return database([Table("Rooms", COLUMNS, ROWS)], Quirks(**quirks))


def page(data, number):
    return data[number * 4096 : (number + 1) * 4096]


def offsets(data_page):
    return unpack_from(f"<{unpack_from('<H', data_page, 12)[0]}H", data_page, 14)


def pointed_at(data, pointer):
    """The flags of the row, and the page from that row on."""
    target = page(data, int.from_bytes(pointer[1:4], "little"))
    offset = offsets(target)[pointer[0]]
    return offset & 0xC000, target[offset & 0x1FFF :]


def usage_map(data):
    return pointed_at(data, page(data, DEFINITION)[55:59])[1]


def slots(data):
    """The flags and bytes of the rows on every page that names the table."""
    pages = [page(data, number) for number in range(len(data) // 4096)]
    return [
        (offset & 0xC000, each[offset & 0x1FFF :])
        for each in pages
        if each[0] == 1 and unpack_from("<I", each, 4) == (DEFINITION,)
        for offset in offsets(each)
    ]


def ids(data, flags):
    return [unpack_from("<h", row, 2)[0] for found, row in slots(data) if found == flags]


@pytest.mark.external
@pytest.mark.parametrize("quirks", [[], *[[name] for name in QUIRKS], QUIRKS], ids="+".join)
def test_mdbtools_reads_the_same_rows_whatever_the_quirks(tmp_path, quirks):
    found = export(saved(tmp_path, rooms(**dict.fromkeys(quirks, True))), "Rooms")
    rows = [(int(row["id"]), row["name"], int(row["odd"]), float(row["half"])) for row in found]
    assert sorted(rows) == ROWS


def test_a_paged_map_is_of_type_1():
    assert (usage_map(rooms())[0], usage_map(rooms(paged_maps=True))[0]) == (0, 1)


@pytest.mark.external
def test_a_table_too_long_for_an_inline_map_gets_a_paged_one(tmp_path):
    rows = [(f"{at:255}",) for at in range(4000)]
    data = database([Table("Long", [Column("name", Kind.TEXT, 255)], rows)])
    assert usage_map(data)[0] == 1
    assert [(row["name"],) for row in export(saved(tmp_path, data), "Long")] == rows


def test_packed_text_takes_one_byte_a_character():
    assert b"\xff\xfeCaf\xe9 1" in rooms(packed_text=True)
    assert b"Caf" not in rooms()


def test_a_deleted_row_lingers_with_both_flags():
    assert ids(rooms(deleted_rows=True), 0xC000) == [32767]


def test_every_other_row_is_moved_behind_a_pointer():
    data = rooms(moved_rows=True)
    targets = [pointed_at(data, row) for flags, row in slots(data) if flags == 0x4000]
    found = [(flags, unpack_from("<h", row, 2)[0]) for flags, row in targets]
    assert found == [(0x8000, at) for at in range(1, 601, 2)]


def test_scanning_pages_instead_of_the_map_finds_the_freed_row():
    assert ids(rooms(freed_page=True), 0) == [32767, *range(1, 601)]


def test_a_long_definition_has_the_real_names_on_its_second_page():
    data = rooms(long_definitions=True)
    (following,) = unpack_from("<I", page(data, DEFINITION), 4)
    assert "name".encode("utf-16-le") not in page(data, DEFINITION)
    assert "name".encode("utf-16-le") in page(data, following)


@pytest.mark.external
def test_more_tables_than_one_page_of_maps_can_hold(tmp_path):
    tables = [Table(f"T{at}", COLUMNS[:1], [(at,)]) for at in range(100)]
    path = saved(tmp_path, database(tables))
    assert mdb("tables", path).split() == [table.name for table in tables]
    assert export(path, "T99") == [{"id": "99"}]
