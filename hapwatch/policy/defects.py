"""Faults in a project itself, whatever the rules. Each cause is one finding."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

from hapwatch.e3a.container import ARCHIVE_AGAIN
from hapwatch.e3a.fields import Integer, Record
from hapwatch.e3a.kinds import KINDS
from hapwatch.e3a.patch import Edit
from hapwatch.e3a.references import dangling_references
from hapwatch.e3a.schedule import PROFILES, Schedule
from hapwatch.policy.findings import Finding
from hapwatch.policy.hearing import Hearing
from hapwatch.text import counted, listed

_FROM_HAP = "Retrieve the project in HAP, check"


def find_defects(hearing: Hearing, repair: Collection[str]) -> Iterator[Finding]:
    yield from _bad_calendars(hearing, "schedule-calendar" in repair)
    yield from _overwritten_default_space(hearing, "default-space" in repair)
    yield from _index_mismatches(hearing)
    yield from _misaligned_files(hearing)
    yield from _missing_members(hearing)
    yield from _bad_numbers(hearing)
    # Without the index, nothing can be said of what exists.
    if not hearing.project.index.faults:
        yield from _dangling_references(hearing)
        yield from _spaces_twice(hearing)
        yield from _unassigned_spaces(hearing)


def _finding(
    hearing: Hearing, code: str, subject: str, message: str, record: Record | None = None
) -> Finding:
    waived = "" if code == "not-understood" else hearing.waivers.reason(code, None, record)
    return Finding(hearing.project.path, code, None, subject, message, waived)


def _names(records: Sequence[Record]) -> str:
    shown = [f'"{record.title}"' for record in records[:3]]
    return listed([*shown, *records[3:]], 3)


def _grouped(
    hearing: Hearing, code: str, records: Sequence[Record], describe: Callable[[str], str]
) -> Iterator[Finding]:
    """One finding for all the records, and one more for those of each waiver."""
    groups = defaultdict[str, list[Record]](list)
    for record in records:
        groups[hearing.waivers.reason(code, None, record)].append(record)
    for waived, group in groups.items():
        kinds = {record.kind for record in group}
        count = counted(len(group), kinds.pop() if len(kinds) == 1 else "object")
        subject = group[0].title if len(group) == 1 else count
        message = describe(f"{count} ({_names(group)})")
        yield Finding(hearing.project.path, code, None, subject, message, waived)


def _with_repair(
    hearing: Hearing, finding: Finding, edits: list[Edit], asked: bool, effect: str, by_hand: str
) -> Finding:
    """With the repair on, the message is shown before the write and after it."""

    def saying(more: str) -> Finding:
        return finding._replace(message=f"{finding.message} {more}")

    if finding.waived:
        return saying(by_hand)
    if all(hearing.refusal([edit]) for edit in edits):
        return saying(f"{by_hand} hapwatch cannot repair it: {hearing.refusal(edits)}.")
    if not asked:
        return saying(f"{by_hand} Or run hapwatch fix --repair, which {effect}.")
    allowed = tuple(edit for edit in edits if not hearing.refusal([edit]))
    why = hearing.refusal(edits)
    rest = f" It leaves {len(edits) - len(allowed)} of them: {why}. Mend those in HAP." * bool(why)
    text = f'repair = ["{finding.code}"]  # {effect}'
    return saying(f"The repair {effect}.{rest}")._replace(edits=allowed, rule_text=text)


def _bad_calendars(hearing: Hearing, repair: bool) -> Iterator[Finding]:
    # Most schedules have the same calendar, which is decoded once.
    mended: dict[bytes, tuple[int, ...] | None] = {}
    edits, place = [], slice(*Schedule.calendar.extent)
    for schedule in hearing.project.schedules:
        if (raw := schedule.raw[place]) not in mended:
            good = tuple([profile if profile in PROFILES else 1 for profile in schedule.calendar])
            mended[raw] = None if good == schedule.calendar else good
        if mended[raw]:
            edits.append(Edit(schedule, Schedule.calendar, mended[raw]))
    bad = [edit.record for edit in edits]
    message = (
        "Calendar entries for a profile that does not exist were found in {}. Such entries stop "
        'HAP with "Error 9: subscript out of range".'
    )
    effect = "sets the bad entries to profile 1; that is a guess, so check those schedules in HAP"
    by_hand = "Assign the profiles again in HAP."
    for finding in _grouped(hearing, "schedule-calendar", bad, message.format):
        yield _with_repair(hearing, finding, edits, repair, effect, by_hand)


def _overwritten_default_space(hearing: Hearing, repair: bool) -> Iterator[Finding]:
    space = hearing.project.default_space
    if space is None:
        return
    fields = [f for f in space.fields.values() if isinstance(f, Integer) and f.read(space)]
    if fields:
        message = (
            "The default space, from which HAP makes new spaces, was overwritten "
            f"({'; '.join(field.label.lower() for field in fields)})."
        )
        finding = _finding(hearing, "default-space", "default space", message)
        edits = [Edit(space, field, 0) for field in fields]
        effect = "sets these fields back to 0; spaces that were made from it stay as they are"
        yield _with_repair(hearing, finding, edits, repair, effect, "Check new spaces in HAP.")


def _index_mismatches(hearing: Hearing) -> Iterator[Finding]:
    index = hearing.project.index
    if index.faults:
        message = (
            f"The project's index cannot be read: {index.faults[0].rstrip('.')}. Nothing in the "
            "project is changed. Archive it again from HAP, or restore an earlier version."
        )
        yield Finding(hearing.project.path, "index-mismatch", None, "index", message)
        return
    for kind in hearing.project.by_id:
        if found := hearing.doubts.disagreements(kind):
            id_, how = next(iter(found.items()))
            message = (
                f"The index disagrees with the records of {counted(len(found), kind)}: "
                f'"{index.entries(kind)[id_].name}" {how}. hapwatch does not change those. '
                f"{_FROM_HAP} its {kind}s and archive it again."
            )
            yield _finding(hearing, "index-mismatch", f"{kind}s", message)


def _misaligned_files(hearing: Hearing) -> Iterator[Finding]:
    for name, kind in KINDS.items():
        if kind.member and hearing.project.is_misaligned(name):
            start = f"{kind.member} does not end at the end of a record: another tool damaged it."
            if name in ("wall", "roof"):
                rest = f"Only the names and U-values of the {name}s are known. Enter them in HAP."
                yield _finding(hearing, "assembly-size", f"{name}s", f"{start} {rest}")
            else:
                rest = f"hapwatch does not change the {name}s. {_FROM_HAP} them."
                yield _finding(hearing, "not-understood", f"{name}s", f"{start} {rest}")


def _missing_members(hearing: Hearing) -> Iterator[Finding]:
    project = hearing.project
    required = dict.fromkeys(["PROJECT.E3P", *project.project_file.required_members])
    if missing := [name for name in required if name not in project.member_names]:
        message = f"The archive lacks {listed(missing)}, which HAP requires. {ARCHIVE_AGAIN}"
        yield _finding(hearing, "missing-member", listed(missing, 2), message)


def _bad_numbers(hearing: Hearing) -> Iterator[Finding]:
    if found := hearing.doubts.bad_numbers:
        places = [f'{field.label} of {r.kind} "{r.title}"' for r, field in found]
        message = (
            f"{listed(places, 3)}: not a number (NaN or infinity). hapwatch changes nothing in "
            "this project until the value is entered again in HAP."
        )
        yield _finding(hearing, "not-understood", found[0][0].title, message)


def _dangling_references(hearing: Hearing) -> Iterator[Finding]:
    def describe(kind: str, ids: set[int], who: str) -> str:
        return (
            f"A {kind} that does not exist (number {listed(sorted(ids))}) is used by {who}. "
            f"Choose the {kind} again there in HAP."
        )

    for kind, (ids, users) in dangling_references(hearing.project).items():
        yield from _grouped(hearing, "dangling-reference", users, partial(describe, kind, ids))


def _spaces_twice(hearing: Hearing) -> Iterator[Finding]:
    spaces = hearing.project.by_id["space"]
    for system in hearing.project.systems:
        counts = Counter(id_ for zone in system.zones for id_ in zone.space_ids)
        if twice := [spaces[id_] for id_, count in counts.items() if count > 1 and id_ in spaces]:
            message = (
                f"The system has {_names(twice)} more than once, so HAP counts the loads twice. "
                "Remove the extra entries from its zones."
            )
            finding = _finding(hearing, "space-twice", system.name, message, system)
            reasons = [hearing.waivers.reason("space-twice", None, space) for space in twice]
            yield finding._replace(waived=finding.waived or (reasons[0] if all(reasons) else ""))


def _unassigned_spaces(hearing: Hearing) -> Iterator[Finding]:
    if hearing.project.systems:
        served = hearing.doubts.reach.systems_of_space
        left = [space for space in hearing.project.spaces if not served.get(space.id)]
        message = "No air system serves {}, so HAP leaves those loads out. Add them to a zone."
        yield from _grouped(hearing, "space-unassigned", left, message.format)
