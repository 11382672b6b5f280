import re
import zipfile

import pytest

from hapwatch.sample import Office, Quirks, Space, System, demo_office, index_file, large_office
from tests.sample.witness import export, mdb, saved


def schema(path):
    tables = re.findall(r"CREATE TABLE \[(\w+)\](.*?);", mdb("schema", path), re.DOTALL)
    return {name: columns.replace(" NOT NULL", "").split() for name, columns in tables}


def column(path, table, name):
    return [row[name].rstrip() for row in export(path, table)]


def pairs(path, table):
    return [tuple(map(int, row.values())) for row in export(path, table)]


@pytest.mark.external
def test_the_tables_have_the_columns_and_types_that_hap_writes(tmp_path, samples):
    with zipfile.ZipFile(next(samples.rglob("PWC*.E3A"))) as archive:
        real = schema(saved(tmp_path, archive.read("HAP51INX.MDB"), "real.mdb"))
    ours = schema(saved(tmp_path, index_file(Office())))
    assert len(ours) == 23
    assert ours == {name: real[name] for name in ours}


@pytest.mark.external
def test_a_deleted_space_has_no_row_and_no_links(tmp_path):
    office = Office(spaces=[Space("Old", deleted=True), Space("Café", area=92.90304, people=7)])
    path = saved(tmp_path, index_file(office))
    (row,) = export(path, "SpaceIndex")
    assert list(row.values()) == ["2", "Café".ljust(24), "1000", "7", "200"]
    assert pairs(path, "Space_Wall_Links") == [(2, 1)]
    assert pairs(path, "Space_Window_Links") == []


@pytest.mark.external
def test_flags_and_links_follow_the_office(tmp_path):
    office = demo_office()
    office.systems[1].calculated = False
    path = saved(tmp_path, index_file(office))
    for name in ("bSized", "bCoilDataValid", "bSimulated"):
        assert column(path, "AirSystemIndex", name) == ["1", "0", "1"]
    assert column(path, "AirSystemIndex", "bDesHasChanged") == ["1", "1", "1"]
    assert column(path, "PlantIndex", "bSized") == ["-1"]
    assert column(path, "BuildingIndex", "bSimulated") == ["1"]
    assert pairs(path, "System_Space_Links")[:3] == [(1, 1), (1, 2), (2, 3)]
    assert pairs(path, "Plant_System_Links") == [(1, 1), (1, 2), (1, 3)]
    assert pairs(path, "Building_Plant_Links") == [(1, 1)]


@pytest.mark.external
def test_every_table_survives_all_the_quirks_at_once(tmp_path):
    plain = saved(tmp_path, index_file(demo_office()))
    worn = saved(tmp_path, index_file(demo_office(), Quirks(*[True] * 6)), "worn.mdb")
    tables = mdb("tables", plain).split()
    assert len(tables) == 23
    for table in tables:
        assert sorted(map(str, export(worn, table))) == sorted(map(str, export(plain, table)))


@pytest.mark.external
@pytest.mark.parametrize("quirks", [Quirks(), Quirks(moved_rows=True)], ids=["plain", "moved"])
def test_an_index_at_haps_limits(tmp_path, quirks):
    office = large_office(32_000)
    office.systems = [System(f"AHU {at}", [[at]]) for at in range(1, 5001)]
    path = saved(tmp_path, index_file(office, quirks))
    assert sorted(map(int, column(path, "SpaceIndex", "nIndex"))) == list(range(1, 32_001))
    assert sorted(map(int, column(path, "AirSystemIndex", "nIndex"))) == list(range(1, 5001))
    assert len(pairs(path, "Space_Wall_Links")) == 32_000
