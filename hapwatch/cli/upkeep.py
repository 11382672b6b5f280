"""`hapwatch verify` and `hapwatch prune`: looking after the history."""

from itertools import groupby
from typing import Annotated

import typer

from hapwatch.agent.upkeep import backup_folder, note_soundness
from hapwatch.cli import questions as ask
from hapwatch.cli.options import ConfigOption, CsvOption, DryRunOption, JsonOption
from hapwatch.config import Config, load_config
from hapwatch.errors import HistoryError, InputError
from hapwatch.history import backup
from hapwatch.history import prune as pruning
from hapwatch.history.database import REPLACE_IT
from hapwatch.history.store import History
from hapwatch.history.verify import Damage, Verdict, database_faults, verify_all, verify_versions
from hapwatch.reports import terminal
from hapwatch.text import counted, listed
from hapwatch.units import DURATION, parse_quantity

MendOption = Annotated[
    bool, typer.Option("--mend", help="Store damaged versions anew, from their files or backups.")
]
KeepForOption = Annotated[str, ask.text_option("TIME", 'Keep versions this recent: "2 years".')]
KeepVersionsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=10**9, help="Keep each file's N newest.")
]
DamagedOption = Annotated[
    bool, typer.Option("--damaged", help="Also give up the versions that verify finds damaged.")
]


def verify(
    mend: MendOption = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    config: ConfigOption = None,
) -> None:
    """Re-hash every version in the history, and name those that are damaged.

    Exit code 1 if there is damage.
    """
    form, settings = ask.form_of(as_json, as_csv), load_config(config)
    with History(settings.data_dir, create=False) as history:
        verdict, mended = verify_all(history), list[str]()
        if mend and verdict.damaged and not verdict.faults:
            verdict, mended = _mend(history, verdict, settings)
        if verdict.is_sound:
            note_soundness(history)
        damaged = [{"file": d.file, "version": d.version, "problem": d.problem} for d in verdict[1]]
        if form == "json":
            found = {"damaged": damaged, "database": verdict.faults, "mended": mended}
            terminal.print_json({"ok": verdict.is_sound, "checked": verdict.checked} | found)
        elif form == "csv":
            whole = [{"file": history.path, "problem": fault} for fault in verdict.faults]
            ask.print_records(form, ("file", "version", "problem"), damaged + whole)
        else:
            _tell(history, verdict, mended, settings, tried=mend)
    raise typer.Exit(0 if verdict.is_sound else 1)


def _mend(history: History, verdict: Verdict, config: Config) -> tuple[Verdict, list[str]]:
    def still(damaged: list[Damage]) -> list[Damage]:
        return verify_versions(history, [each.version_id for each in damaged]).damaged

    for damage in verdict.damaged:
        # Mending one version mends the pieces that it shares with others.
        if still([damage]):
            backup.mend(history, history.version_by_id(damage.version_id), backup_folder(config))
    left = still(verdict.damaged)
    return verdict._replace(damaged=left), [d.label for d in verdict.damaged if d not in left]


def _tell(
    history: History, verdict: Verdict, mended: list[str], config: Config, tried: bool
) -> None:
    for label in mended:
        terminal.say(f"{label}: mended.")
    for damage in verdict.damaged:
        terminal.say(f"{damage.label}: damaged. {damage.problem}", "red")
    count = counted(verdict.checked, "version")
    if verdict.is_sound:
        terminal.say(ask.emptiness(history) or f"Checked {count}: all are sound.")
        return
    terminal.say(f"Checked {count}: {len(verdict.damaged):,} damaged.")
    if verdict.faults:
        terminal.say(
            f"{history.path}: The database is damaged: {listed(verdict.faults, 3)}.", "red"
        )
        terminal.say(f"{REPLACE_IT} The backups are in {backup_folder(config)}.")
    elif tried:
        terminal.say("Neither their files nor the backups have them: hapwatch prune --damaged.")
    else:
        terminal.say("hapwatch verify --mend takes them from their files, or from the backups.")


def prune(
    keep_for: KeepForOption = "",
    keep_versions: KeepVersionsOption = None,
    damaged: DamagedOption = False,
    dry_run: DryRunOption = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    config: ConfigOption = None,
) -> None:
    """Drop the content of old versions. Who changed what stays on record.

    Each option replaces its key in [history]; a version stays if either keeps it. With no key
    and no option all stay. A file's newest version and the original of its last correction
    always stay.
    """
    form, settings = ask.form_of(as_json, as_csv), load_config(config)
    seconds = parse_quantity(keep_for, DURATION) if keep_for else settings.history.keep_for
    if seconds is not None and seconds < 0:
        raise InputError(f'--keep-for "{keep_for}" is negative.', 'Write a time like "2 years".')
    retention = pruning.Retention(seconds, keep_versions or settings.history.keep_versions)
    keeps_all = retention == pruning.Retention() and not damaged
    result = pruning.Pruning([], 0)
    if not keeps_all:
        with History(settings.data_dir, create=False) as history:
            if database_faults(history):
                problem = "The database is damaged, so nothing is pruned."
                raise HistoryError(problem, "Run hapwatch verify.", history.path)
            lost = {each.version_id for each in verify_all(history).damaged} if damaged else ()
            result = pruning.prune(history, retention, lost=lost, dry_run=dry_run)
    records = [{"file": v.file, "version": v.number, "time": v.time} for v in result.versions]
    if form == "json":
        terminal.print_json({"dry_run": dry_run, "pruned": records, "bytes": result.freed_bytes})
    elif form == "csv":
        ask.print_records(form, ("file", "version", "time"), records)
    elif keeps_all:
        terminal.say("Every version is kept: [history] sets neither keep_for nor keep_versions.")
    else:
        _print_pruning(result, dry_run)


def _print_pruning(result: pruning.Pruning, dry_run: bool) -> None:
    if not result.versions:
        terminal.say("There is nothing to prune.")
        return
    by_file = groupby(result.versions, lambda version: version.file)
    rows = [(file, listed([each.number for each in own], 12)) for file, own in by_file]
    terminal.print_table(("File", "Versions"), rows)
    count, size = counted(len(result.versions), "version"), f"{result.freed_bytes / 1e6:,.2f} MB"
    done = f"Pruned {count}, and freed {size}."
    terminal.say(f"Would prune {count}, and free {size}." if dry_run else done)
