"""The one place that replaces a user's file.

The intent goes into the history first. The new file is written as TOKEN.tmp and changes places
with the target, which becomes TOKEN.old. `finish` then tells from hashes alone how far that got,
so the same code ends a swap that went well, one that failed and one that was killed.
Callers hold the path's lock.
"""

import os
import secrets
import stat
import time
from contextlib import suppress
from typing import NamedTuple

from hapwatch.agent.disk import read_file, status_of, system
from hapwatch.agent.drives import os_path
from hapwatch.errors import AccessError, BusyError, HapwatchError, HistoryError, access_error
from hapwatch.formats import decode
from hapwatch.history import contents
from hapwatch.history.contents import sha256
from hapwatch.history.model import Cause, Snapshot, path_key
from hapwatch.history.recording import Entry, keep_content, record_save
from hapwatch.history.store import History


class Intent(NamedTuple):
    key: str
    path: str
    token: str
    old_sha256: str | None
    new_sha256: str
    content_id: int
    cause: str | None
    done: float | None = None

    def sibling(self, ending: str) -> str:
        return os.path.join(os.path.dirname(self.path), f"~hapwatch-{self.token}.{ending}")


def snapshot_of(path: str, data: bytes, status: os.stat_result | None = None) -> Snapshot:
    """Bytes that are about to be replaced are kept even if they cannot be decoded."""
    owner = system.owner_of(path, status) if status else None
    snapshot = Snapshot(path, data, sha256(data), None, owner, status.st_mtime if status else None)
    with suppress(HapwatchError):
        return snapshot._replace(document=decode(data, path))
    return snapshot


def require_writable(path: str) -> None:
    """Marking a file read-only is how an office says "issued": even root must respect it."""
    status = status_of(path)
    if status and not (status.st_mode & stat.S_IWUSR and os.access(os_path(path), os.W_OK)):
        remedy = "Make it writable, or exclude it if it must stay as it is."
        raise AccessError("Could not be written: it is read-only.", remedy, path)


class Swapper:
    def __init__(self, history: History, linger: float = 0.0) -> None:
        """With `linger`, a displaced file stays that long, in case a late save lands in it."""
        self.history = history
        self.linger = linger if system.LATE_OPENS else 0.0

    def swap(self, entry: Entry, old_sha256: str | None, like: str | None) -> os.stat_result:
        """Write the entry's file over the content that was read, and record its version.

        `like` is the file whose permissions it gets. Returns the status that it was written with.
        """
        new = entry.snapshot
        require_writable(new.path)
        with self.history.transaction(durable=True):
            content_id = keep_content(self.history, new)
            place = (path_key(new.path), new.path, secrets.token_hex(6))
            intent = Intent(*place, old_sha256, new.sha256, content_id, entry.cause.dumps())
            self._save(intent)
        try:
            written = self._put_in_place(intent, new.data, like)
        except Exception:
            with suppress(HapwatchError):
                self.finish(new.path)
            raise
        entry.snapshot = new._replace(
            owner=system.owner_of(new.path, written), modified=written.st_mtime
        )
        if not self._conclude(intent, entry):
            raise _saved_meanwhile(new.path)
        return written

    def unfinished(self, *, waited: bool = False) -> list[str]:
        """The paths that have an intent; with `waited`, not those that should linger yet."""
        moment = time.time()
        query = "SELECT path FROM swap WHERE done IS NULL OR done NOT BETWEEN ? AND ?"
        start = moment - self.linger if waited else moment + 1
        return [path for (path,) in self.history.execute(query, (start, moment))]

    def finish(self, path: str) -> None:
        """Complete or undo whatever swap of this file is open."""
        rows = self.history.execute("SELECT * FROM swap WHERE key = ?", (path_key(path),))
        for intent in [Intent(*row) for row in rows]:
            if intent.done:
                time.sleep(min(self.linger, max(0.0, intent.done + self.linger - time.time())))
            self._conclude(intent)

    def _save(self, intent: Intent) -> None:
        self.history.execute("INSERT OR REPLACE INTO swap VALUES (?, ?, ?, ?, ?, ?, ?, ?)", intent)

    def _put_in_place(self, intent: Intent, data: bytes, like: str | None) -> os.stat_result:
        def confirm(present: bytes) -> None:
            if sha256(present) != intent.old_sha256:
                raise _saved_meanwhile(intent.path)

        temporary = intent.sibling("tmp")
        try:
            with open(os_path(temporary), "xb") as file:
                if like:
                    system.copy_permissions(like, file.fileno())
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            written = os.stat(os_path(temporary))
            if intent.old_sha256 is None:
                system.move_to_free_name(temporary, intent.path)
            else:
                system.replace(intent.path, temporary, intent.sibling("old"), confirm)
        except FileExistsError:
            raise _saved_meanwhile(intent.path) from None
        except OSError as error:
            raise access_error(error, intent.path, "written") from None
        except HapwatchError as error:
            raise error.at(intent.path) from None
        return written

    def _conclude(self, intent: Intent, entry: Entry | None = None) -> bool:
        """Returns whether the new file took the old one's place with nothing in between."""
        try:
            return self._examine(intent, entry)
        except OSError as error:
            raise access_error(error, intent.path, "written") from None

    def _examine(self, intent: Intent, entry: Entry | None) -> bool:
        path, aside = intent.path, intent.sibling("old")
        displaced = system.read_unshared(aside) if status_of(aside) else None
        digest = intent.new_sha256 if displaced is None else sha256(displaced)
        was_displaced = digest != intent.new_sha256
        raced = was_displaced and digest != intent.old_sha256
        if was_displaced and (raced or not intent.done) and status_of(path) is None:
            # Windows replaces in steps, and this one stopped between them.
            system.move_to_free_name(aside, path)
            was_displaced = raced = False
        if raced:
            assert displaced is not None
            self._put_back(intent, snapshot_of(path, displaced, status_of(aside)))
            return False
        if intent.old_sha256 is None:
            swapped = entry is not None or _hash_of(path) == intent.new_sha256
        else:
            swapped = was_displaced and status_of(intent.sibling("tmp")) is None
        if swapped and not intent.done:
            self._record(intent, entry)
            if self.linger and displaced is not None:
                return True
        elif not intent.done:
            self._require_reachable(intent)
            if intent.cause is None and _hash_of(path) == intent.old_sha256:
                self._remove_siblings(intent)
                self._put_in_place(intent, self._content(intent), path)
                return self._examine(intent, None)
        self._remove_siblings(intent)
        self.history.execute("DELETE FROM swap WHERE key = ?", (intent.key,))
        return swapped

    def _require_reachable(self, intent: Intent) -> None:
        """On a share that is down every file seems gone, the displaced one too."""
        folder = os.path.dirname(intent.path)
        if status_of(folder) is None:
            raise BusyError("Its folder cannot be reached.", "Check the drive.", intent.path)

    def _record(self, intent: Intent, entry: Entry | None) -> None:
        if entry is None and intent.cause:
            snapshot = snapshot_of(intent.path, self._content(intent))
            entry = Entry(self.history, snapshot, Cause.loads(intent.cause))
        with self.history.transaction():
            if entry:
                entry.add(intent.content_id)
            self._save(intent._replace(done=time.time()))

    def _put_back(self, intent: Intent, save: Snapshot) -> None:
        """A person's save was displaced: it goes into the history, and back in place."""
        present = _hash_of(intent.path)
        # Anything else there now is a still later save, and stays.
        is_ours = present in (intent.old_sha256, intent.new_sha256)
        with self.history.transaction(durable=True):
            content_id = record_save(self.history, save).content_id
            assert content_id is not None
            undoing = Intent(*intent[:3], present, save.sha256, content_id, None)
            undoing = undoing if is_ours else undoing._replace(done=time.time())
            self._save(undoing)
        self._examine(undoing, None)

    def _content(self, intent: Intent) -> bytes:
        data = contents.rebuild(self.history, intent.content_id, intent.new_sha256)
        if data is None:
            problem = "The version that was being written is damaged in the history."
            raise HistoryError(problem, "Run hapwatch verify.", intent.path)
        return data

    def _remove_siblings(self, intent: Intent) -> None:
        for ending in ("old", "tmp"):
            with suppress(FileNotFoundError):
                os.unlink(os_path(intent.sibling(ending)))


def _hash_of(path: str) -> str | None:
    return sha256(read_file(path)[0]) if status_of(path) else None


def _saved_meanwhile(path: str) -> BusyError:
    problem = "It was saved again while hapwatch was working on it, and that save stands."
    return BusyError(problem, "Try again.", path)
