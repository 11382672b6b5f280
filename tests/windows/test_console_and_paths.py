import pytest

from tests.windows.office import ARCHIVE, configure, is_corrected


@pytest.mark.parametrize("code_page", ["cp437", "cp1252"])
def test_output_survives_a_pipe_in_a_legacy_code_page(wine, tmp_path, code_page):
    configure(tmp_path)
    name = "Café Łódź 東京.E3A"
    (tmp_path / name).write_bytes(ARCHIVE)

    def run(code, *arguments):
        result = wine.hapwatch(*arguments, cwd=tmp_path, encoding=code_page)
        assert result.code == code and "Traceback" not in result.err, result
        return result

    assert "Café" in run(0, "show", name).out
    assert "Café ?ódz ??.E3A" in run(1, "check", name).out
    assert run(1, "check", name, "--json").json[0]["file"].endswith(name)
    assert "Open office" in run(0, "fix", name).out
    assert "Open office" in run(1, "diff", f"{name}@1", f"{name}@2").out
    assert "No ??.E3A" in run(2, "show", "No 東京.E3A").err
    assert "service" in run(0, "--help").out


@pytest.fixture
def deep_archive(tmp_path):
    path = tmp_path.joinpath("projects", *["A folder with a long name " + "x" * 40] * 5, "a.E3A")
    path.parent.mkdir(parents=True)
    assert len(str(path.parent)) > 300
    return path


def test_fix_works_past_260_characters(wine, cli, tmp_path, deep_archive):
    config = configure(tmp_path)
    deep_archive.write_bytes(ARCHIVE)
    result = wine.hapwatch("fix", deep_archive, "--config", config)
    assert result.code == 0, result
    assert is_corrected(cli, config, deep_archive)
    result = wine.hapwatch("restore", f"{wine.path(deep_archive)}@1", "--config", config)
    assert result.code == 0, result
    assert deep_archive.read_bytes() == ARCHIVE


@pytest.mark.parametrize("by_unc", [False, True])
def test_the_agent_works_past_260_characters(wine, cli, tmp_path, deep_archive, by_unc):
    share = wine.share("server", "deep", tmp_path / "projects")
    config = configure(tmp_path, share if by_unc else "projects")
    # The first scan only records.
    assert wine.hapwatch("run", "--once", "--config", config).code == 0
    deep_archive.write_bytes(ARCHIVE)
    result = wine.hapwatch("run", "--once", "--config", config)
    assert result.code == 0, result
    assert is_corrected(cli, configure(tmp_path), deep_archive)
    assert list(deep_archive.parent.iterdir()) == [deep_archive]
