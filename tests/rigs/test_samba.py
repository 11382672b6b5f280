import os

import pytest

DATA = bytes(range(256)) * 1000


def test_a_save_over_smb_reaches_the_backing_folder(samba):
    pc = samba.client()
    pc.slow_write("Job 1/Escritório.E3A", DATA, pieces=3, pause=0)
    assert (samba.folder / "Job 1/Escritório.E3A").read_bytes() == DATA
    pc.save_by_rename("Job 1/Escritório.E3A", b"second")
    pc.rename("Job 1", "Job 2")
    assert os.listdir(samba.folder / "Job 2") == ["Escritório.E3A"]
    assert samba.client().read("Job 2/Escritório.E3A") == b"second"
    pc.remove("Job 2/Escritório.E3A")
    assert os.listdir(samba.folder / "Job 2") == []


def test_a_paused_write_leaves_half_a_file_that_other_pcs_cannot_open(samba):
    writer, reader = samba.client(), samba.client()
    with writer.paused_write("a.E3A", DATA):
        assert (samba.folder / "a.E3A").read_bytes() == DATA[: len(DATA) // 2]
        with pytest.raises(OSError, match="being used by another process"):
            reader.read("a.E3A")
    with writer.open("a.E3A", share="r"):
        assert reader.read("a.E3A") == DATA
