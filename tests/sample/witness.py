"""mdbtools, as a second opinion on the databases the builder writes."""

import csv
import io
import shutil
import subprocess

import pytest


def mdb(tool, *arguments):
    if not shutil.which(f"mdb-{tool}"):
        pytest.skip("needs mdbtools")
    done = subprocess.run(
        [f"mdb-{tool}", *map(str, arguments)], capture_output=True, encoding="utf-8", check=True
    )
    assert done.stderr == ""
    return done.stdout


def export(path, table):
    rows = csv.DictReader(io.StringIO(mdb("export", path, table)))
    return [{key: value for key, value in row.items() if "Spare" not in key} for row in rows]


def saved(folder, data, name="index.mdb"):
    path = folder / name
    path.write_bytes(data)
    return path
