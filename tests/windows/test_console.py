import pytest

from tests.windows.office import ARCHIVE, configure

NAME = "Café Łódź 東京.E3A"
DEMO = "import sys, tempfile, hapwatch.cli as c; tempfile.tempdir = sys.argv[1]; c.main(['demo'])"


@pytest.mark.parametrize("code_page", ["cp437", "cp1252"])
def test_output_survives_a_pipe_in_a_legacy_code_page(wine, tmp_path, code_page):
    configure(tmp_path)
    (tmp_path / NAME).write_bytes(ARCHIVE)

    def run(code, *arguments):
        result = wine.hapwatch(*arguments, cwd=tmp_path, encoding=code_page)
        assert result.code == code and "Traceback" not in result.err, result
        return result

    assert "Café" in run(0, "show", NAME).out
    assert "Café ?ódz ??.E3A" in run(1, "check", NAME).out
    assert run(1, "check", NAME, "--json").json[0]["file"].endswith(NAME)
    assert "Open office" in run(0, "fix", NAME).out
    assert "Open office" in run(1, "diff", f"{NAME}@1", f"{NAME}@2").out
    assert "No ??.E3A" in run(2, "show", "No 東京.E3A").err
    assert "service" in run(0, "--help").out


def test_output_survives_a_console_in_a_legacy_code_page(wine, tmp_path):
    configure(tmp_path)
    (tmp_path / "projects" / NAME).write_bytes(ARCHIVE)
    commands = ("check projects", "fix projects", "run --once", "status")
    lines = [f'"{wine.executable}" -m hapwatch {each}\necho exit %errorlevel%' for each in commands]
    screen = wine.console("\n".join(["chcp 437", *lines]), tmp_path)
    codes = [line.strip() for line in screen.splitlines() if line.strip().startswith("exit ")]
    assert codes == ["exit 1", "exit 0", "exit 0", "exit 0"], screen
    assert "Café Łódź" in screen and "Open office" in screen and "Traceback" not in screen


def test_the_demo_runs_and_leaves_nothing_behind(wine, tmp_path):
    result = wine.python("-c", DEMO, tmp_path, encoding="cp1252")
    assert result.code == 0 and "byte for byte" in result.out, result
    assert list(tmp_path.iterdir()) == []
