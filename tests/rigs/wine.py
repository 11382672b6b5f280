r"""Windows CPython under Wine, running this checkout with its real dependencies.

In tests, put `from tests.rigs.wine import wine  # noqa: F401` in the folder's conftest.py.
Elsewhere use `with wine_machine() as wine:`, which raises `Unavailable` if it cannot run.

    wine.python("-c", "print(1)")              # Result(code, out, err)
    wine.hapwatch("check", tmp_path / "a.E3A", env={"NAME": "value"}, cwd=tmp_path)
    wine.path(tmp_path)                        # Z:\tmp\…; done for you on a Path argument
    wine.share("server", "jobs", tmp_path)     # \\server\jobs: a UNC path, though not SMB
    wine.console("chcp 437", cwd=tmp_path)     # what a console window shows
    wine.events()                              # the errors sent to the Event Log

Each machine has its own prefix and wineserver, so several can run at once. The first use
downloads Python and wheels with pip into HAPWATCH_TEST_CACHE, or the user's cache folder.
"""

import os
import platform
import re
import select
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.rigs import Unavailable, as_fixture, program
from tests.rigs.forwarder import forwarding_dll
from tests.rigs.windows_python import CHECKOUT, PROJECT, cached_python
from tests.support import Result

_INHERITED = ("PATH", "HOME", "USER", "TMPDIR", "XDG_RUNTIME_DIR")


class Wine:
    def __init__(self, root, cache):
        self.prefix, self._log, self._cache = root / "prefix", root / "wine.log", cache
        self.executable = r"C:\Program Files\Python\python.exe"
        self._environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        self._environment |= {
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",
            # pytest's cached modules name their source, which has another path here.
            "PYTHONPYCACHEPREFIX": self.path(cache / "bytecode"),
        }

    @staticmethod
    def path(path):
        return "Z:" + os.path.abspath(path).replace("/", "\\")

    def run(self, *command, env=None, cwd=None, stdin="", encoding="utf-8", timeout=300):
        """Run a Windows program. Python is told to use `encoding` on its pipes."""
        words = [self.path(word) if isinstance(word, Path) else str(word) for word in command]
        done = subprocess.run(
            [program("wine"), *words],
            env=self._environment | {"PYTHONIOENCODING": encoding} | (env or {}),
            cwd=cwd or self.prefix / "drive_c",
            input=stdin,
            capture_output=True,
            encoding=encoding,
            errors="replace",
            timeout=timeout,
        )
        return Result(done.returncode, done.stdout, done.stderr)

    def python(self, *arguments, **options):
        return self.run(self.executable, *arguments, **options)

    def hapwatch(self, *arguments, **options):
        return self.python("-m", "hapwatch", *arguments, **options)

    def console(self, script, cwd):
        """Run the lines of a batch file in a console window, and return what it shows."""
        import pty
        import termios

        batch = cwd / "console.bat"
        batch.write_text("@echo off\n" + script + "\n", encoding="ascii", newline="\r\n")
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (200, 200))
        shown = b""
        with subprocess.Popen(
            [program("wine"), "cmd", "/c", self.path(batch)],
            env=self._environment,
            cwd=cwd,
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
        ) as window:
            os.close(terminal)
            with suppress(OSError):  # the last program has closed the terminal
                while select.select([screen], [], [], 300)[0] and (more := os.read(screen, 4096)):
                    shown += more
            window.kill()
        os.close(screen)
        text = re.sub(r"\x1b\[(\d*)C", lambda move: " " * int(move[1] or 1), shown.decode())
        return re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", text)

    def share(self, server, name, folder):
        link = self.prefix / "dosdevices" / "unc" / server / name
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(folder)
        return rf"\\{server}\{name}"

    def events(self):
        """Wine keeps no Event Log, but prints the errors that services send to it."""
        lines = self._log.read_text(encoding="utf-8", errors="replace").splitlines()
        return [line.partition("ReportEventW ")[2] for line in lines if "err:eventlog" in line]

    def _set_up(self, *, may_fail):
        try:
            self._boot()
            self._modernise()
            self._install_python()
            self._shut_down()
            self._boot()
        except subprocess.CalledProcessError as error:
            problem = f"Wine did not boot:\n{self._log.read_text('utf-8', errors='replace')}"
            if not may_fail:
                raise RuntimeError(problem) from error
            warnings.warn(problem, stacklevel=1)
            return False
        return True

    def _boot(self):
        self.prefix.mkdir(exist_ok=True)
        environment = self._environment | {"WINEDEBUG": "-all,err+eventlog"}
        # The server outlives its last program by a while only, in case we are killed.
        server = [program("wineserver"), "-p600"]
        # Any program boots it. `wineboot -i` would start a second Service Control Manager.
        first = [program("wine"), "cmd", "/c", "exit"]
        with self._log.open("ab") as log:
            for command in (server, first):
                subprocess.run(
                    command,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    check=True,
                    timeout=600,
                )

    def _modernise(self):
        self.run("winecfg", "-v", "win10")
        # How long a service may take to answer, from the next boot. Wine's 10 s is little.
        control = r"HKLM\System\CurrentControlSet\Control"
        self.run("reg", "add", control, "/v", "ServicesPipeTimeout", "/d", "60000", "/f")
        # Wheels written in Rust, such as pydantic's, import this. Wine 8.0 lacks it.
        library = self.prefix / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
        if not library.exists():
            random_bytes = "advapi32.SystemFunction036"
            library.write_bytes(forwarding_dll(library.name, "ProcessPrng", random_bytes))

    def _install_python(self):
        home = self.prefix / "drive_c" / "Program Files" / "Python"
        shutil.copytree(self._cache / "python", home)
        self._install_hapwatch(home)

    def virtual_environment(self, folder):
        """Returns its python.exe: a copy, as this Python lacks the venv module and its launcher."""
        shutil.copytree(self._cache / "python", folder / "Scripts")
        home = self.executable.rpartition("\\")[0]
        settings = f"home = {home}\ninclude-system-site-packages = false\n"
        (folder / "pyvenv.cfg").write_text(settings, encoding="utf-8")
        self._install_hapwatch(folder)
        return self.path(folder / "Scripts" / "python.exe")

    def _install_hapwatch(self, home):
        about = home / "Lib" / "site-packages" / f"hapwatch-{PROJECT['version']}.dist-info"
        about.mkdir(parents=True)
        (about / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: hapwatch\nVersion: {PROJECT['version']}\n", "utf-8"
        )
        (about.parent / "checkout.pth").write_text(
            "".join(
                f"import site; site.addsitedir({self.path(folder)!a})\n"
                for folder in (CHECKOUT, self._cache / "packages")
            ),
            "ascii",
        )

    def _shut_down(self):
        # WINEPREFIX picks the server, so this reaches no other Wine.
        for option in ("-k", "-w"):
            subprocess.run([program("wineserver"), option], env=self._environment, timeout=60)


@contextmanager
def wine_machine():
    if sys.platform != "linux" or platform.machine() != "x86_64":
        raise Unavailable("needs Wine on x86-64 Linux")
    for name in ("wine", "wineserver"):
        program(name)
    # Once in a while Wine fails to boot, which says nothing about hapwatch.
    for tries_left in (2, 1, 0):
        with tempfile.TemporaryDirectory(prefix="wine") as root:
            machine = Wine(Path(root), cached_python())
            try:
                if machine._set_up(may_fail=tries_left > 0):
                    yield machine
                    return
            finally:
                machine._shut_down()


@pytest.fixture(scope="session")
def wine():
    """One machine for all the tests of this process."""
    with as_fixture(wine_machine()) as machine:
        yield machine
