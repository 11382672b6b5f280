import pytest

import hapwatch
from tests.office import SHORT, Office


def test_the_public_names_are_the_released_ones():
    assert set(hapwatch.__all__) >= {
        *("open", "judge", "correct", "diff", "load_config"),
        *("Change", "Config", "Corrected", "Finding", "HapwatchError", "Project"),
    }
    assert all(getattr(hapwatch, name) for name in hapwatch.__all__)


def test_open_judge_correct_and_diff(tmp_path):
    office = Office(tmp_path)
    path, config = office.save("a.E3A"), hapwatch.load_config(office.config)
    project = hapwatch.open(path)
    assert [each.object for each in hapwatch.judge(project, config)] == [
        "Open office",
        "Meeting room",
    ]
    corrected = hapwatch.correct(project, config)
    assert path.read_bytes() == SHORT
    assert corrected.project.spaces[0].total_outdoor_air == pytest.approx(180)
    assert ("system", "Offices AHU") in corrected.recalculate
    again = hapwatch.open(office.save("b.E3A", corrected.data))
    assert hapwatch.diff(project, again) == corrected.changes
    assert hapwatch.correct(again, config).data == corrected.data


def test_errors_name_the_file(tmp_path):
    (tmp_path / "a.E3A").write_bytes(b"junk")
    with pytest.raises(hapwatch.HapwatchError, match=r"a\.E3A: This is not a HAP archive"):
        hapwatch.open(tmp_path / "a.E3A")
