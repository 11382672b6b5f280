"""A real Samba server on loopback, and clients that play engineers' PCs.

In tests, put `from tests.rigs.samba import samba  # noqa: F401` in the folder's conftest.py.
Elsewhere use `with samba_server() as samba:`, which raises `Unavailable` if it cannot run.

    samba.folder                  # the share's backing folder: hapwatch watches this
    pc = samba.client()           # a connection of its own: make one for each thread
    pc.write("Job/a.E3A", data)   # names are relative to the share; folders are made
    pc.read("Job/a.E3A")
    pc.save_by_rename("a.E3A", data)              # writes a.E3A.tmp, then renames it
    pc.rename("a.E3A", "b.E3A"); pc.remove("b.E3A")
    with pc.open("a.E3A", "r+b", share=""): ...   # share: what others may do, of "rwd"
    with pc.paused_write("a.E3A", data): ...      # half is written now, the rest on leaving
    pc.slow_write("a.E3A", data, pieces=10, pause=0.1)

A refusal, such as a sharing violation, is an OSError. The kernel need not be able to mount CIFS.
"""

import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import pytest

from tests.rigs import Unavailable, as_fixture, program

HOST, SHARE, USER = "127.0.0.1", "projects", "root"
_STATE_FOLDERS = (
    *("private dir", "lock directory", "state directory", "cache directory"),
    *("pid directory", "ncalrpc dir", "binddns dir"),
)
_CONFIGURATION = """
[global]
server role = standalone server
interfaces = {host}
bind interfaces only = yes
smb ports = {port}
disable netbios = yes
multicast dns register = no
load printers = no
disable spoolss = yes
printcap name = /dev/null
acl allow execute always = yes
log file = {root}/smbd.log
{state}
[{share}]
path = {root}/share
read only = no
"""


class Client:
    def __init__(self, port, password):
        import smbclient

        self._smb = smbclient
        self._login = {"username": USER, "password": password, "port": port}
        self._login |= {"auth_protocol": "ntlm", "connection_cache": {}}

    def _unc(self, name):
        return "\\".join(["", "", HOST, SHARE, *PurePosixPath(name).parts])

    def open(self, name, mode="rb", share=""):
        """An unbuffered file. `share` holds what others may do meanwhile: read, write, delete."""
        if "w" in mode and (parent := PurePosixPath(name).parent).parts:
            self._smb.makedirs(self._unc(parent), exist_ok=True, **self._login)
        return self._smb.open_file(
            self._unc(name), mode, buffering=0, share_access=share, **self._login
        )

    def read(self, name):
        with self.open(name, share="r") as file:
            return file.readall()

    def write(self, name, data, share=""):
        self.slow_write(name, data, pieces=1, pause=0, share=share)

    def slow_write(self, name, data, pieces=10, pause=0.1, share=""):
        with self.open(name, "wb", share) as file:
            for piece in range(pieces):
                time.sleep(pause if piece else 0)
                start, end = (len(data) * n // pieces for n in (piece, piece + 1))
                _write_all(file, data[start:end])

    @contextmanager
    def paused_write(self, name, data, share=""):
        """Inside the block, the file is open and holds the first half of `data`."""
        with self.open(name, "wb", share) as file:
            _write_all(file, data[: len(data) // 2])
            yield
            _write_all(file, data[len(data) // 2 :])

    def save_by_rename(self, name, data):
        self.write(f"{name}.tmp", data)
        self.rename(f"{name}.tmp", name)

    def rename(self, old, new):
        """Replaces `new` if it exists."""
        self._smb.replace(self._unc(old), self._unc(new), **self._login)

    def remove(self, name):
        self._smb.remove(self._unc(name), **self._login)

    def set_read_only(self, name, is_read_only):
        """The tick box under Properties. smbclient has no public call for it."""
        attributes = 0x20 | is_read_only  # "Archive" too, since 0 means "leave them".
        set_information = self._smb._os._set_basic_information
        set_information(self._unc(name), file_attributes=attributes, **self._login)

    def close(self):
        cache = self._login["connection_cache"]
        self._smb.reset_connection_cache(fail_on_error=False, connection_cache=cache)


def _write_all(file, data):
    while data:
        data = data[file.write(data) :]


class Samba:
    def __init__(self, folder, port, password):
        self.folder, self.port, self._password = folder, port, password
        self._clients = []

    def client(self):
        self._clients.append(Client(self.port, self._password))
        return self._clients[-1]

    def disconnect(self):
        while self._clients:
            self._clients.pop().close()


def _free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


def _configure(root, port):
    for name in ("share", *_STATE_FOLDERS):
        (root / name.split()[0]).mkdir()
    state = "\n".join(f"{name} = {root / name.split()[0]}" for name in _STATE_FOLDERS)
    text = _CONFIGURATION.format(host=HOST, port=port, root=root, state=state, share=SHARE)
    (root / "smb.conf").write_text(text, encoding="utf-8")
    return root / "smb.conf"


def _wait_until_listening(server, port, log):
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
            return
        time.sleep(0.05)
    raise RuntimeError(f"smbd did not start:\n{log.read_text(errors='replace')}")


@contextmanager
def samba_server():
    if sys.platform != "linux" or os.geteuid() != 0:
        raise Unavailable("needs root on Linux, to run smbd")
    smbd, pdbedit = program("smbd"), program("pdbedit")
    # Not pytest's folder: smbd's sockets need short paths.
    with tempfile.TemporaryDirectory(prefix="smb") as name:
        root, port, password = Path(name), _free_port(), secrets.token_hex(12)
        configuration, log = _configure(root, port), root / "output.log"
        subprocess.run(
            [pdbedit, "-s", configuration, "-a", "-t", "-u", USER],
            input=f"{password}\n{password}\n".encode(),
            capture_output=True,
            check=True,
        )
        with log.open("wb") as output:
            server = subprocess.Popen(
                [smbd, "--foreground", "--no-process-group", "--debug-stdout", "-s", configuration],
                stdin=subprocess.PIPE,  # smbd ends when this closes, even if we are killed
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        rig = Samba(root / "share", port, password)
        try:
            _wait_until_listening(server, port, log)
            yield rig
        finally:
            rig.disconnect()
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.communicate()


@pytest.fixture
def samba():
    """A server of the test's own, with an empty share."""
    with as_fixture(samba_server()) as rig:
        yield rig
