"""The files in service/. Nothing here runs PowerShell, or systemd itself."""

import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.office import Office
from tests.support import need_program, wait_for

FOLDER = Path(__file__).resolve().parents[2] / "service"
UNIT = (FOLDER / "hapwatch.service").read_text(encoding="utf-8")
PROGRAM = "/opt/hapwatch/bin/hapwatch"


@pytest.mark.external
@pytest.mark.parametrize("as_root", [True, False])
def test_systemd_accepts_the_unit(tmp_path, as_root):
    text = UNIT if as_root else re.sub(r"(?m)^#(?=\w+=)", "", UNIT)
    assert ("\nUser=" in text) is not as_root
    unit = tmp_path / "hapwatch.service"
    unit.write_text(text.replace(PROGRAM, sys.executable), encoding="utf-8")
    command = [need_program("systemd-analyze"), "verify", unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr


@pytest.mark.posix
def test_the_units_command_corrects_a_save_and_ends_cleanly_on_sigterm(tmp_path):
    office = Office(tmp_path)
    program, *arguments, _ = shlex.split(re.search("^ExecStart=(.*)", UNIT, re.MULTILINE)[1])
    assert program == PROGRAM
    office.run_once()
    with subprocess.Popen([sys.executable, "-m", "hapwatch", *arguments, office.config]) as agent:
        try:
            path = office.save("Tower.E3A")
            wait_for(lambda: office.origins(path) == ["user", "hapwatch"], 120)
        finally:
            agent.send_signal(signal.SIGTERM)
    assert agent.returncode == 0
    assert office.names() == ["Tower.E3A", "Tower.hapwatch.html"]


def test_the_installer_uses_only_commands_and_options_that_exist(cli):
    # As ASCII: PowerShell 5.1 reads a script without a BOM in the machine's code page.
    script = (FOLDER / "install.ps1").read_text(encoding="ascii")
    calls = [line.split() for line in re.findall(r"& \$hapwatch (.*)", script)]
    assert len(calls) >= 3
    for words in calls:
        usage = cli(*filter(str.isalpha, words), "--help")
        assert usage.code == 0, words
        assert all(f"{word} " in usage.out for word in words if word.startswith("--")), words
