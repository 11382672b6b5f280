"""`hapwatch run` in a process of its own."""

import subprocess
import sys

from tests.support import wait_for


class AgentProcess:
    def __init__(self, config):
        self._command = [sys.executable, "-m", "hapwatch", "run", "--config", config]
        self._log = config.with_name("agent.log")

    @property
    def said(self):
        """Since it was last started."""
        return self._log.read_text(encoding="utf-8", errors="replace")

    def start(self):
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        try:
            wait_for(lambda: ": watching " in self.said or self._process.poll() is not None, 120)
            assert self._process.poll() is None, self.said
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self._process.kill()
        self._process.wait()

    def stop(self):
        self._process.terminate()
        return self._process.wait(60)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
