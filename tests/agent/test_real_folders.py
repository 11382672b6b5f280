"""What real folders do. Those that need a real SMB server are in tests/smb."""

import errno
import os
import shutil
import stat
import subprocess
import sys
import threading
import time

import pytest

from hapwatch.agent import folder, orders, scan
from hapwatch.agent.disk import signature
from hapwatch.agent.events import Events
from tests.office import RULE, SHORT, Office, archive
from tests.support import wait_for


@pytest.fixture
def no_events(monkeypatch):
    monkeypatch.setattr(Events, "dispatch", lambda self, event: None)


def state(office):
    return office.health.state


def test_1_the_share_drops_out_and_returns(office, cli):
    office.configure(rescan="0.3 s")
    first, away = office.save("a.E3A"), office.home / "away"
    with office.running():
        office.wait_for_origins(first, "user")
        office.share.rename(away)
        wait_for(lambda: state(office) == "degraded")
        told = cli("status")
        assert (told.code, "degraded" in told.out) == (1, True)
        (away / "b.E3A").write_bytes(SHORT)
        away.rename(office.share)
        office.wait_for_origins(office.share / "b.E3A", "user", "hapwatch")
        assert cli("status").code == 0
    assert office.query("SELECT * FROM files WHERE deleted") == []
    assert office.origins(first) == ["user"]


def test_1_the_share_is_missing_at_start_and_gives_events_once_it_is_there(office):
    old, away = office.save("old.E3A"), office.home / "away"
    office.share.rename(away)
    with office.running(ready=False):
        wait_for(lambda: office.health.folders and office.health.folders[0].problem)
        away.rename(office.share)
        office.wait_for_origins(old, "user")
        office.wait_for_origins(office.save("new.E3A"), "user", "hapwatch")
        assert state(office) == "ok"


def test_1_one_hung_share_does_not_stall_the_others(office, monkeypatch):
    hung, answer, real = office.home / "hung", threading.Event(), os.scandir
    hung.mkdir()

    def scandir(path):
        if str(path).endswith("hung"):
            answer.wait()
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    monkeypatch.setattr(folder, "HUNG_AFTER", 1.0)
    office.configure(f"fix_existing = true\n[[watch]]\npath = '{hung}'")
    with office.running(ready=False):
        try:
            office.wait_for_origins(office.save("a.E3A"), "user", "hapwatch")
            wait_for(lambda: "does not answer" in (office.health.folders[0].problem or ""))
        finally:
            answer.set()
        wait_for(lambda: state(office) == "ok")


def test_2_a_briefly_empty_listing_records_no_deletion_and_no_version(office, monkeypatch):
    monkeypatch.setattr(scan, "DELETED_AFTER", 0)
    paths = [office.save(name) for name in ("a.E3A", "b.E3A")]
    office.configure(rescan="0.2 s")
    with office.running() as agent:
        office.wait_until_idle()
        for path in paths:
            path.rename(office.home / path.name)
        wait_for(lambda: "looks empty" in (office.health.folders[0].problem or ""))
        assert office.query("SELECT * FROM files WHERE deleted") == []
        for path in paths:
            (office.home / path.name).rename(path)
        office.scan(agent)
        assert state(office) == "ok"
    assert [office.origins(path) for path in paths] == [["user"], ["user"]]
    assert office.query("SELECT * FROM files WHERE deleted") == []


def test_2_a_briefly_empty_subfolder_records_nothing_either(office):
    path = office.save("sub/a.E3A")
    office.run_once()
    path.rename(office.home / "away")
    office.run_once()
    office.run_once()
    assert office.query("SELECT * FROM files WHERE deleted") == []
    (office.home / "away").rename(path)
    office.run_once()
    assert (office.origins(path), path.read_bytes()) == (["user"], SHORT)


def test_2_changed_inode_numbers_record_no_new_version(office):
    path = office.save("a.E3A")
    with office.running() as agent:
        office.wait_until_idle()
        shutil.copy2(path, office.share / "twin").replace(path)
        office.scan(agent)
    assert (office.origins(path), path.read_bytes()) == (["user"], SHORT)


@pytest.mark.posix
def test_3_a_thousand_files_copied_at_once_are_all_found(office):
    office.configure('write = "never"')
    with office.running():
        for number in range(1000):
            office.save(f"{number % 20}/{number}.E3A")
        wait_for(lambda: office.query("SELECT count(*) FROM files") == [(1000,)], 600)
    assert office.query("SELECT count(*) FROM versions") == [(1000,)]


def test_3_with_all_events_lost_the_scan_finds_everything(office, no_events):
    office.configure(rescan="0.3 s")
    with office.running():
        for path in [office.save(f"{number}/a.E3A", archive(str(number))) for number in range(3)]:
            office.wait_for_origins(path, "user", "hapwatch")


def test_3_a_report_of_lost_events_starts_a_scan(office, monkeypatch):
    from watchdog.events import EventsLostEvent

    deliver = Events.dispatch
    monkeypatch.setattr(Events, "dispatch", lambda self, event: None)
    with office.running() as agent:
        path = office.save("a.E3A")
        deliver(agent.folders[str(office.share)].scanner.events, EventsLostEvent(str(office.share)))
        office.wait_for_origins(path, "user", "hapwatch")


def test_3_network_paths_are_polled_without_being_asked(office, no_events, monkeypatch):
    monkeypatch.setattr(orders, "is_network_path", lambda path: True)
    with office.running() as agent:
        assert agent.scheduler.get_job(f"scan {office.share}").trigger.interval.seconds == 30
    office.configure('poll = "0.3 s"')
    with office.running():
        office.wait_for_origins(office.save("a.E3A"), "user", "hapwatch")


def test_4_a_copy_that_pauses_is_neither_stored_nor_given_up_on(office):
    office.configure(rescan="0.5 s")
    with office.running():
        path = office.save("a.E3A", SHORT[: len(SHORT) // 2])
        assert "incomplete" in wait_for(lambda: office.health.failures)[0].message
        office.wait_until_idle()
        assert office.origins(path) == []
        with path.open("ab") as file:
            file.write(SHORT[len(SHORT) // 2 :])
        office.wait_for_origins(path, "user", "hapwatch")
        assert state(office) == "ok"


def test_5_a_locked_file_is_retried_with_back_off_and_needs_no_event(office, no_events):
    def waits_after(attempts):
        rows = wait_for(lambda: office.query("SELECT due FROM job WHERE attempts = ?", attempts))
        return rows[0][0]

    office.configure("fix_existing = true")
    path = office.save("a.E3A")
    with path.open("r+b") as holder, office.running():
        first, second, third = map(waits_after, (1, 2, 3))
        assert (second - first >= 1, third - second >= 2) == (True, True)
        assert holder.read() == SHORT
        holder.close()
        office.wait_for_origins(path, "user", "hapwatch")


def test_6_a_burst_of_events_for_one_file_is_one_job(office, reads):
    office.configure(settle="2 s")
    with office.running():
        for number in range(20):
            path = office.save("a.E3A", SHORT + bytes(number))
        wait_for(lambda: office.query("SELECT * FROM job"))
        assert office.query("SELECT count(*) FROM job") == [(1,)]
        office.wait_for_origins(path, "user", "hapwatch")
    assert reads == [str(path)]


def test_6_saving_by_a_temporary_name_and_renaming_works(office):
    path = office.share / "a.E3A"
    with office.running():
        office.save("a.tmp").replace(path)
        office.wait_for_origins(path, "user", "hapwatch")
        office.save("a.tmp", archive("again")).replace(path)
        office.wait_for_origins(path, "user", "hapwatch", "user", "hapwatch")


def test_7_an_edit_that_keeps_size_and_time_is_found_by_the_slow_rehash(office):
    path = office.save("a.E3A", SHORT + b"1")
    office.run_once()
    before = path.stat()
    path.write_bytes(SHORT + b"2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    # Linux would give the edit away by its change time, which Windows does not have.
    query = "UPDATE seen SET stamp = ? || substr(stamp, instr(stamp, '|'))"
    office.query(query, signature(path.stat()))
    office.run_once()
    assert office.origins(path) == ["user"]
    office.configure('rehash = "0.05 s"')
    time.sleep(0.1)
    office.run_once()
    assert office.origins(path) == ["user", "user", "hapwatch"]


def test_8_a_read_only_file_stays_a_failure_until_it_is_cured(office):
    office.run_once()
    path = office.save("a.E3A")
    path.chmod(stat.S_IREAD)
    for _ in range(2):
        office.run_once()
        assert "read-only" in office.health.failures[0].message
    assert (path.read_bytes(), office.names()) == (SHORT, ["a.E3A"])
    path.chmod(stat.S_IREAD | stat.S_IWRITE)
    office.run_once()
    assert (office.origins(path), state(office)) == (["user", "hapwatch"], "ok")


def test_8_a_full_disk_stays_a_failure_until_it_is_cured(office, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with office.running():
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            path = office.save("a.E3A")
            assert "the disk is full" in wait_for(lambda: office.health.failures)[0].message
            assert path.read_bytes() == SHORT
        office.wait_for_origins(path, "user", "hapwatch")
        assert state(office) == "ok"
    assert office.names() == ["a.E3A", "a.hapwatch.html"]


@pytest.mark.parametrize(
    ("old", "new", "file"),
    [
        ("one/a.E3A", "one/b.E3A", "one/b.E3A"),
        ("one/a.E3A", "a.E3A", "a.E3A"),
        ("one/a.E3A", "one/A.e3a", "one/A.e3a"),
        ("one", "two", "two/a.E3A"),
        ("one", "ONE", "ONE/a.E3A"),
    ],
)
@pytest.mark.parametrize("while_running", [True, False])
def test_9_history_follows_a_rename_a_move_or_a_change_of_case(
    office, cli, old, new, file, while_running
):
    office.configure(rescan="0.5 s")
    path = office.save("one/a.E3A")
    office.run_once()

    def rename():
        source, target = office.share / old, office.share / new
        if source == target:  # On Windows. Wine ignores a rename that changes only case.
            source = source.rename(office.home / "between")
        source.rename(target)

    if while_running:
        with office.running():
            rename()
            office.wait_for_origins(office.share / file, "user")
    else:
        rename()
        office.run_once()
    assert office.query("SELECT file FROM versions") == [(str(office.share / file),)]
    assert (office.share / file).read_bytes() == SHORT
    assert cli("log", path, "--json").json[0]["file"] == str(office.share / file)


def test_9_history_follows_a_move_to_another_watched_folder(office):
    other = office.home / "archive"
    other.mkdir()
    office.configure(f"[[watch]]\npath = '{other}'\nsettle = '0 s'")
    path = office.save("a.E3A")
    office.save("stays.E3A", archive("stays"))
    office.run_once()
    path.rename(other / "a.E3A")
    office.run_once()
    assert (office.origins(other / "a.E3A"), office.origins(path)) == (["user"], [])


def test_9_a_copy_is_no_rename(office):
    path = office.save("a.E3A")
    office.run_once()
    copy = office.save("copy.E3A")
    office.run_once()
    assert (office.origins(path), office.origins(copy)) == (["user"], ["user", "hapwatch"])


def test_9_a_deleted_file_keeps_its_history(office, cli, monkeypatch):
    monkeypatch.setattr(scan, "DELETED_AFTER", 0)
    path = office.save("gone/a.E3A")
    office.run_once()
    shutil.rmtree(path.parent)
    office.run_once()
    office.run_once()
    assert office.query("SELECT file FROM files WHERE deleted") == [(str(path),)]
    assert office.query("SELECT * FROM findings WHERE closed IS NULL") == []
    assert cli("restore", f"{path}@1").code == 0
    assert path.read_bytes() == SHORT
    assert office.query("SELECT * FROM files WHERE deleted") == []


def test_10_a_second_agent_on_one_data_folder_refuses(office):
    with office.running():
        command = [sys.executable, "-m", "hapwatch", "run", "--once", "--config", office.config]
        second = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert second.returncode == 2
    assert "already running" in second.stderr


def test_10_two_agents_with_different_rules_stop_after_a_few_rounds_and_say_so(office, tmp_path):
    rival = Office(tmp_path / "rival", office.share)
    for each, rate in ((office, "10 L/s"), (rival, "20 L/s")):
        each.configure(rules=RULE.replace("10 L/s", rate) + 'enforce = "exact"')
        each.run_once()
    path, contents = office.save("a.E3A"), []
    for _ in range(8):
        for each in (office, rival):
            each.run_once()
            contents.append(path.read_bytes())
    assert len(set(contents[:2])) == 2
    assert len(set(contents[-6:])) == 1
    for each in (office, rival):
        assert "Another hapwatch" in each.health.failures[0].message


def test_11_the_configuration_is_reloaded_and_a_broken_edit_leaves_the_last_good_one(office):
    with office.running() as agent:
        office.configure(rules=RULE.replace("10 L/s", "20 L/s"))
        wait_for(lambda: agent.config.outdoor_air[0].per_person == 20)
        good = office.config.read_text()
        for broken, words in (
            (good.replace("per_person", "per_persn"), "per_persn"),
            ("", "watch"),
        ):
            office.config.write_text(broken)
            wait_for(lambda w=words: any(w in each.message for each in office.health.failures))
        path = office.save("a.E3A")
        office.wait_for_origins(path, "user", "hapwatch")
        office.config.write_text(good)
        assert not office.is_short(path)
        wait_for(lambda: state(office) == "ok")


def test_11_a_folder_added_while_running_is_watched_and_one_removed_is_not(office):
    first = office.share
    with office.running() as agent:
        office.share = office.home / "second"
        old = office.save("old.E3A")
        office.configure()
        office.wait_for_origins(old, "user")
        (first / "a.E3A").write_bytes(SHORT)
        office.scan(agent)
    assert [each.path for each in office.health.folders] == [str(office.share)]
    assert (first / "a.E3A").read_bytes() == SHORT
