"""The one place that replaces a user's file.

The intent goes into the history first. The new file is written as TOKEN.tmp and changes places
with the target, which becomes TOKEN.old. `_conclude` then tells from what is on the disk how far
that got, so the same code ends a swap that went well, one that failed and one that was killed.
Callers hold the path's lock.
"""

import os
import secrets
import sqlite3
import stat
import time
from contextlib import suppress

from hapwatch.agent.disk import read_file, status_of, system
from hapwatch.agent.intents import Intent, Intents
from hapwatch.agent.notes import owe_note
from hapwatch.errors import AccessError, BusyError, HapwatchError, HistoryError, access_error
from hapwatch.formats import decode
from hapwatch.history import contents
from hapwatch.history.contents import sha256
from hapwatch.history.model import Cause, Snapshot, path_key
from hapwatch.history.recording import Entry, keep_content, record_save
from hapwatch.history.store import History
from hapwatch.paths import os_path

_LINGER_IF_SERVED = 0.25


class SavedMeanwhile(BusyError):
    def __init__(self, path: str) -> None:
        problem = "It was saved again while hapwatch was working on it, and that save stands."
        super().__init__(problem, "Try again.", path)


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
    if status and (
        not (status.st_mode & stat.S_IWUSR and os.access(os_path(path), os.W_OK))
        or system.is_read_only_on_share(path)
    ):
        remedy = "Make it writable, or exclude it if it must stay as it is."
        raise AccessError("Could not be written: it is read-only.", remedy, path)


class Swapper:
    def __init__(self, history: History, linger: float = 0.0) -> None:
        """With `linger`, a displaced file stays that long, in case a late save lands in it, and
        the caller comes back to `finish`. Without, `swap` itself sees everything through."""
        self.history = history
        self.intents = Intents(history)
        self.comes_back = linger > 0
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
            self.intents.save(intent)
        try:
            written = self._put_in_place(intent, new.data, like)
        except BaseException:
            with suppress(HapwatchError, sqlite3.Error):
                self.finish(new.path)
            raise
        entry.snapshot = new._replace(
            owner=system.owner_of(new.path, written), modified=written.st_mtime
        )
        self._record(intent, entry)
        self._check_displaced(intent)
        return written

    def unfinished(self, *, waited: bool = False) -> list[str]:
        """The paths that have an intent; with `waited`, not those that should linger yet."""
        intents = self.intents.all()
        return [each.path for each in intents if not (waited and _left_of(self.linger, each))]

    def finish(self, path: str) -> None:
        """Complete or undo whatever swap of this file is open."""
        self.intents.follow_folder_to(path)
        self._conclude(path, wait=True)

    def _check_displaced(self, intent: Intent) -> None:
        ours = self.history.head(intent.path)
        try:
            self._conclude(intent.path, wait=not self.comes_back)
        except HapwatchError as error:
            if not self.comes_back:
                raise type(error)(
                    f"It was written, but the write is not finished. {error.problem}",
                    f"{error.remedy} Then run the command again: a save made meanwhile is kept.",
                    intent.path,
                ) from None
        if self.history.head(intent.path) != ours:
            raise SavedMeanwhile(intent.path)

    def _put_in_place(self, intent: Intent, data: bytes, like: str | None) -> os.stat_result:
        def confirm(present: bytes) -> None:
            if sha256(present) != intent.old_sha256:
                raise SavedMeanwhile(intent.path)

        try:
            with open(os_path(intent.temporary), "xb") as file:
                if like:
                    system.copy_permissions(like, file.fileno())
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            written = os.stat(os_path(intent.temporary))
            if intent.old_sha256 is None:
                system.move_to_free_name(intent.temporary, intent.path)
            else:
                system.replace(intent.path, intent.temporary, intent.aside, confirm)
        except FileExistsError:
            raise SavedMeanwhile(intent.path) from None
        except OSError as error:
            raise access_error(error, intent.path, "written") from None
        except HapwatchError as error:
            raise error.at(intent.path) from None
        return written

    def _conclude(self, path: str, *, wait: bool) -> None:
        """Step by step, each of which leaves a state that the next run can take up."""
        try:
            while intent := self.intents.at(path):
                if not intent.done:
                    self._find_outcome(intent)
                    continue
                linger = self.linger or _LINGER_IF_SERVED * system.is_served(intent.aside)
                left = _left_of(linger, intent) if status_of(intent.aside) else 0.0
                if wait and left:
                    time.sleep(left)
                displaced = _read_aside(intent)
                if displaced is not None and not _is_known(intent, sha256(displaced)):
                    self._put_back(intent, snapshot_of(path, displaced, status_of(intent.aside)))
                elif left and not wait:
                    return
                else:
                    self._clear_away(intent)
        except OSError as error:
            raise access_error(error, path, "written") from None

    def _find_outcome(self, intent: Intent) -> None:
        present = _hash_of(intent.path)
        if present == intent.new_sha256:
            self._record(intent)
            return
        displaced, is_unused = _read_aside(intent), status_of(intent.temporary) is not None
        digest = None if displaced is None else sha256(displaced)
        if digest and is_unused and present is None:
            # Windows and some drives replace in two steps, and this stopped between them.
            system.move_to_free_name(intent.aside, intent.path)
        elif digest not in (None, intent.new_sha256) and not is_unused:
            self._record(intent)
        elif intent.cause is None and present == intent.old_sha256 and _is_known(intent, digest):
            self._remove_siblings(intent)
            with suppress(SavedMeanwhile):
                self._put_in_place(intent, self._content(intent), intent.path)
        elif digest:
            self.intents.mark_done(intent)
        else:
            self._clear_away(intent)

    def _record(self, intent: Intent, entry: Entry | None = None) -> None:
        """What has had the file's name is a version, however briefly: somebody may have read it."""
        if entry is None and intent.cause:
            snapshot = snapshot_of(intent.path, self._content(intent))
            entry = Entry(self.history, snapshot, Cause.loads(intent.cause))
        with self.history.transaction():
            if entry:
                owe_note(self.history, entry.add(intent.content_id))
            self.intents.mark_done(intent)

    def _put_back(self, intent: Intent, save: Snapshot) -> None:
        """A person's save was displaced: it goes into the history, and back in place."""
        path = intent.path
        present = snapshot_of(path, *read_file(path)) if status_of(path) else None
        with self.history.transaction(durable=True):
            content_id = record_save(self.history, save).content_id
            assert content_id is not None
            kept = intent._replace(new_sha256=save.sha256, content_id=content_id, cause=None)
            if present and _is_known(intent, present.sha256):
                self.intents.save(kept._replace(old_sha256=present.sha256, done=None))
            elif present:
                # A still later save, which stays. It may be only half there yet.
                self.intents.save(kept)
                if present.document:
                    record_save(self.history, present)
        if present is None:
            system.move_to_free_name(intent.aside, path)

    def _content(self, intent: Intent) -> bytes:
        data = contents.rebuild(self.history, intent.content_id, intent.new_sha256)
        if data is None:
            problem = "The version that was being written is damaged in the history."
            raise HistoryError(problem, "Run hapwatch verify.", intent.path)
        return data

    def _clear_away(self, intent: Intent) -> None:
        self._remove_siblings(intent)
        self.intents.forget(intent)

    def _remove_siblings(self, intent: Intent) -> None:
        # In this order: a displaced file without a temporary one means that the swap was made.
        for sibling in (intent.aside, intent.temporary):
            if status_of(sibling):
                os.unlink(os_path(sibling))


def _left_of(linger: float, intent: Intent) -> float:
    """Nothing, if the clock was put back."""
    passed = time.time() - (intent.done or 0.0)
    return linger - passed if 0 <= passed < linger else 0.0


def _is_known(intent: Intent, digest: str | None) -> bool:
    return digest in (None, intent.old_sha256, intent.new_sha256)


def _read_aside(intent: Intent) -> bytes | None:
    return system.read_unshared(intent.aside) if status_of(intent.aside) else None


def _hash_of(path: str) -> str | None:
    return sha256(read_file(path)[0]) if status_of(path) else None
