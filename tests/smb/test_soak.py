import pytest

from benchmarks.soak import soak


@pytest.mark.external
def test_a_short_soak_loses_no_save(samba):
    counts, faults = soak(samba, saves=36, kills=3, seed=1)
    assert faults == []
    assert (counts["saves"], counts["kills"], counts["lost"]) == (36, 3, 0)
    assert counts["versions by hapwatch"] >= counts["last saves checked"] >= 12
