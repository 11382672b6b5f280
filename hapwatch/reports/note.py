"""NAME.hapwatch.html: what hapwatch did to an archive, told from the history's rows alone."""

from typing import NamedTuple

from hapwatch.changes import Change
from hapwatch.copies import corrected_path
from hapwatch.e3a.space import Space
from hapwatch.formats import Table
from hapwatch.history.model import Version
from hapwatch.history.store import History, RecordedChange
from hapwatch.reports.changes import RESULT_FLAGS, changes_table
from hapwatch.reports.html import saved_page
from hapwatch.units import Units


class RuleChanges(NamedTuple):
    rule: str
    text: str
    table: Table


def note_page(history: History, version: Version, units: Units) -> str:
    """For a correction, or for a later save or restore, whose note replaces a correction's."""
    findings = history.open_findings(version.file_id)
    basis = None if version.basis is None else history.version_by_id(version.basis)
    if version.origin == "hapwatch" and basis:
        return saved_page(
            "note.html",
            version=version,
            original=basis,
            groups=changes_by_rule(history.changes(version), units),
            findings=findings,
        )
    return saved_page(
        "note_unchanged.html",
        version=version,
        restored=basis,
        correction=_last_correction(history, version),
        findings=findings,
    )


def changes_by_rule(recorded: list[RecordedChange], units: Units) -> list[RuleChanges]:
    """Without the cleared result flags, which the list of what to recalculate stands for."""
    groups: dict[tuple[str, str], list[Change]] = {}
    for change, rule, text in recorded:
        # A space's total flow follows from its rates, but it is the figure that the rule judged.
        if change.field == Space.total_outdoor_air.key:
            change = change._replace(derived=False)
        if not change.derived and (rule or change.field not in RESULT_FLAGS):
            groups.setdefault((rule or "Other changes", text or ""), []).append(change)
    return [RuleChanges(*rule, changes_table(rows, units)) for rule, rows in groups.items()]


def _last_correction(history: History, version: Version) -> Version | None:
    """In place, or to a copy beside it."""
    copy = history.file_at(corrected_path(version.file))
    found = history.versions_where(
        "v.file_id IN (?, ?) AND v.origin = 'hapwatch' ORDER BY v.id DESC LIMIT 1",
        *(version.file_id, copy and copy.id),
    )
    return next(iter(found), None)
