"""Every release must open the databases of all earlier formats, and find all that they hold."""

import gzip
import hashlib
import json
from pathlib import Path

import pytest

from hapwatch.history.migrations import FORMAT_VERSION
from hapwatch.history.store import History
from tests.history.make_fixture import FIXTURES
from tests.history.office import cafe

SCHEMA = "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    """The data folder, and the hashes that its versions had on the disk."""
    folder = tmp_path / "default-data"
    folder.mkdir()
    packed = (FIXTURES / f"format-{request.param}.db.gz").read_bytes()
    (folder / "history.db").write_bytes(gzip.decompress(packed))
    return folder, json.loads((FIXTURES / f"format-{request.param}.json").read_text())


def test_every_version_rebuilds(old, cli):
    folder, hashes = old
    with History(folder) as history:
        pruned, *kept = history.versions_where("1 ORDER BY v.id")
        assert (pruned.sha256, pruned.content_id) == (hashes[0], None)
        assert [hashlib.sha256(history.read(each)).hexdigest() for each in kept] == hashes[1:]
    result = cli("verify", "--json")
    assert (result.code, result.json["checked"]) == (0, len(hashes) - 1)


def test_it_answers_as_it_did(old, cli):
    log = cli("log", "--json").json
    assert [(Path(e["file"]).name, e["version"], e["origin"]) for e in log[:4]] == [
        ("Cafe.E3A", 5, "restore"),
        ("Broken.E3A", 1, "user"),
        ("Escritório.corrected.E3A", 1, "hapwatch"),
        ("Escritório.E3A", 1, "user"),
    ]
    assert [event["event"] for each in log for event in each["events"]] == ["deleted", "moved"]
    trail = cli("blame", "Cafe.E3A", "--space", "bar", "--field", "total outdoor air", "--json")
    assert [(step["new"], step["owner"], step["rule"]) for step in trail.json] == [
        (250, None, None),
        (200, None, "Fresh air"),
        (120, "rui", None),
        (250, "ana", None),
        (260, "ana", None),
    ]
    short = cli("find", "--finding", "outdoor-air", "--json").json
    assert [each["object"] for each in short] == ["Open office", "Meeting room"]
    assert cli("sql", "SELECT count(*) AS n FROM spaces", "--json").json == [{"n": 3 + 8 + 8}]


def test_it_ends_up_like_a_new_database_and_takes_new_versions(old, office):
    """If this fails, the schema changed without a migration."""
    with History(old[0]) as history:
        assert set(history.execute(SCHEMA)) == set(office.history.execute(SCHEMA))
    office.history.close()
    office.history = History(old[0])
    office.configure("")
    assert office.history.read(office.save("New.E3A", cafe()))
