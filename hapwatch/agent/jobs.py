"""One job: what to do about a file that has settled, and when to try again."""

import sqlite3
import stat
import time

from loguru import logger

from hapwatch.agent.disk import signature, size_and_time, status_of
from hapwatch.agent.flow import Flow, Outcome
from hapwatch.agent.ledger import Ledger, Seen
from hapwatch.agent.logs import log_outcome
from hapwatch.agent.notes import corrected_path, is_corrected_copy, note_path, write_note
from hapwatch.agent.orders import Orders, stamp_of
from hapwatch.agent.queue import Job, Priority, Queue
from hapwatch.errors import (
    BusyError,
    FormatError,
    HapwatchError,
    IncompleteError,
    UnsupportedError,
)
from hapwatch.formats import decode
from hapwatch.history.database import history_error
from hapwatch.history.model import Snapshot, Version
from hapwatch.history.recording import record_move

_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_WAIT_IF_BUSY = 0.5, 300.0, 30.0
_MOST_TRIES = 6
# A locked or half-copied file is normal for a while, and only then a failure.
_TRIES_BEFORE_ALARM = 8
_ROUNDS_TO_WARN, _ROUNDS_TO_STOP, _ROUNDS_WINDOW = 2, 4, 12
_CONTESTED = (
    "Another hapwatch with different rules, or a sync tool, keeps undoing the corrections, so "
    "hapwatch stops rewriting it after a few rounds. Give both the same rules, or let one only "
    'report (write = "never"). Then save the file again.'
)


class Jobs:
    def __init__(self, flow: Flow, orders: Orders) -> None:
        self.flow, self.orders, self.history = flow, orders, flow.history
        self.ledger = Ledger(flow.history, orders.folder)
        self.queue = Queue(flow.history, orders.folder)

    def run(self, job: Job) -> None:
        terms = ""
        try:
            status = status_of(job.path)
            if status is None or not stat.S_ISREG(status.st_mode):
                self.ledger.mark_missing([job.path])
            elif (now := signature(status)) != job.signature:
                self.queue.add(
                    [job._replace(signature=now)], time.time() + self.orders.watch.settle
                )
                return
            else:
                terms = self.orders.terms_of(job.path)
                self._look(job, now, terms)
            self.queue.done(job)
        except HapwatchError as error:
            self._fail(job, terms, error)
        except sqlite3.Error as error:
            self._fail(job, terms, history_error(error, self.history.path))
        except Exception as error:
            logger.opt(exception=True).debug("{}: unexpected error", job.path)
            problem = f"hapwatch met an error of its own ({type(error).__name__}: {error})."
            remedy = "The file is safe. Please report this with the log."
            self._fail(job, terms, HapwatchError(problem, remedy), unexpected=True)

    def _look(self, job: Job, now: str, terms: str) -> None:
        path, seen = job.path, self.ledger.get(job.path)
        is_forced = job.attempts or job.priority == Priority.REHASH
        if seen.stamp == stamp_of(now, terms) and not is_forced:
            self.ledger.put(path)
            self._follow_change_of_case(path)
            return
        with self.flow.holding(*self._paths_at_stake(path)):
            snapshot, status = self.flow.read(path)
            if signature(status) != now:
                raise BusyError("It is being saved right now.", "It will be tried again.")
            self._follow_change_of_case(path)
            head = self.history.head(path)
            is_known = head and (head.id, head.sha256) == (seen.version_id, snapshot.sha256)
            if is_known and not seen.problem and (seen.stamp or "").endswith(stamp_of("", terms)):
                self.ledger.put(path, stamp=stamp_of(now, terms), read_at=time.time())
                return
            snapshot = snapshot._replace(document=decode(snapshot.data, path))
            if head is None and self._follow_move(snapshot, now):
                seen = self.ledger.get(path)
            self._deal_with(snapshot, seen, now, terms)

    def _paths_at_stake(self, path: str) -> list[str]:
        return [path, corrected_path(path)] if self.orders.watch.write == "beside" else [path]

    def _follow_change_of_case(self, path: str) -> None:
        if (file := self.history.file_at(path)) and file.path != path:
            record_move(self.history, file.id, file.path, path)

    def _follow_move(self, snapshot: Snapshot, now: str) -> bool:
        for old in self.ledger.missing_twins(snapshot.path, snapshot.sha256, size_and_time(now)):
            # Another folder's share may hang, so its own scan's word must do.
            if old.folder != self.orders.folder or status_of(old.path) is None:
                with self.history.transaction():
                    if old.file_id:
                        record_move(self.history, old.file_id, old.path, snapshot.path)
                    self.ledger.move(old.path, snapshot.path)
                logger.info("{}: was {}. Its history follows it.", snapshot.path, old.path)
                return True
        return False

    def _deal_with(self, snapshot: Snapshot, seen: Seen, now: str, terms: str) -> None:
        path, watch = snapshot.path, self.orders.watch
        document, version = self.flow.keep(snapshot)
        is_new = version.id != seen.version_id
        is_save = is_new and version.origin == "user" and seen.existing != size_and_time(now)
        is_due = (
            (is_save or (watch.fix_existing and version.origin != "restore"))
            and watch.write != "never"
            and not is_corrected_copy(path)
        )
        rounds = self._rounds_fought(version) if is_due else 0
        if is_due and rounds < _ROUNDS_TO_STOP and not self.orders.dry_run:
            outcome = self.flow.correct(document, version, self._paths_at_stake(path)[-1])
        else:
            outcome = self.flow.judge(document, version)
        log_outcome(version, outcome, self.orders, is_new=is_new, was_due=is_due)
        if outcome.version and outcome.version.file_id == version.file_id:
            version, now = outcome.version, self._signature_if_ours(outcome, path)
        if not self.orders.dry_run:
            self._keep_note_true(version, outcome, is_new)
        is_contested = rounds >= _ROUNDS_TO_WARN and any(f.fixable for f in outcome.found)
        if is_contested:
            logger.warning("{}: {}", path, _CONTESTED)
        with self.history.transaction():
            self.ledger.put(path, stamp=stamp_of(now, terms), read_at=time.time())
            self.ledger.set_problem(path, _CONTESTED if is_contested else None)
            # After a dry run, a save is still owed its correction.
            if not (is_save and self.orders.dry_run):
                self.ledger.put(path, version_id=version.id, existing=None)

    def _rounds_fought(self, version: Version) -> int:
        """How often this very content was corrected lately. HAP never saves the same twice."""
        return self.history.value(  # type: ignore[no-any-return]
            "SELECT count(*) FROM version v JOIN version b ON b.id = v.basis WHERE v.file_id = ?"
            " AND v.number >= ? AND v.origin = 'hapwatch' AND b.sha256 = ? AND b.origin = 'user'",
            *(version.file_id, version.number - _ROUNDS_WINDOW, version.sha256),
        )

    def _signature_if_ours(self, outcome: Outcome, path: str) -> str:
        """Spares reading our own write again, unless somebody has already saved over it."""
        status = status_of(path)
        if status is None or outcome.status is None:
            return ""
        ours = size_and_time(signature(outcome.status))
        return signature(status) if size_and_time(signature(status)) == ours else ""

    def _keep_note_true(self, version: Version, outcome: Outcome, is_new: bool) -> None:
        config = self.orders.config
        if not config.note or outcome.document.project is None:
            return
        subject = outcome.version or version
        if subject is version and self.orders.watch.write == "beside":
            copy = self.history.head(corrected_path(version.file))
            subject = copy if copy and copy.basis == version.id else version
        if is_corrected_copy(version.file) or not (is_new or outcome.version):
            return
        # A correction always gets its note, even one that a crash cut short.
        is_correction = subject.origin == "hapwatch" and subject.basis is not None
        if is_correction or status_of(note_path(version.file)):
            write_note(self.history, subject, config.units)

    def _fail(self, job: Job, terms: str, error: HapwatchError, unexpected: bool = False) -> None:
        """A bad file waits for its next save. Anything else may be cured without an event."""
        is_busy = isinstance(error, BusyError)
        may_pass = unexpected or isinstance(error, IncompleteError)
        gives_up = job.attempts >= _MOST_TRIES if may_pass else isinstance(error, FormatError)
        is_failure = not isinstance(error, UnsupportedError) and (
            not is_busy or job.attempts >= _TRIES_BEFORE_ALARM
        )
        problem = error.advice if error.path in (None, job.path) else str(error)
        if problem != self.ledger.get(job.path).problem:
            logger.log("ERROR" if is_failure else "INFO", "{}: {}", job.path, problem)
        with self.history.transaction():
            self.ledger.set_problem(job.path, problem, is_failure)
            if gives_up:
                self.ledger.put(job.path, stamp=stamp_of(job.signature or "", terms))
                self.queue.done(job)
            else:
                self.ledger.put(job.path, stamp=None)
                longest = min(_LONGEST_WAIT_IF_BUSY if is_busy else _LONGEST_WAIT, self._rescan)
                self.queue.retry(job, min(longest, _FIRST_WAIT * 2 ** min(job.attempts, 12)))

    @property
    def _rescan(self) -> float:
        return max(self.orders.scan_every, _FIRST_WAIT)
