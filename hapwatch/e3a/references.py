"""References to objects that the project does not have."""

from collections.abc import Iterator
from functools import cache

from hapwatch.e3a.doubts import reader_of
from hapwatch.e3a.fields import Group, Record
from hapwatch.e3a.project import Project
from hapwatch.e3a.space import Space


def dangling_references(project: Project) -> dict[str, tuple[set[int], list[Record]]]:
    """For each kind of object, the ids that are missing, and the records that use them."""
    live = {kind: {0, *project.index.entries(kind)} for kind in project.by_id}
    ids: dict[str, set[int]] = {}
    users: dict[str, dict[Record, None]] = {}
    for user, kind, id_ in (*_of_spaces(project, live), *_of_systems(project)):
        if id_ not in live[kind]:
            ids.setdefault(kind, set()).add(id_)
            users.setdefault(kind, {})[user] = None
    return {kind: (ids[kind], list(users[kind])) for kind in ids}


@cache
def _references_of_a_space() -> list[tuple[int, str, int | None]]:
    """Offset, kind referred to, and the offset of the exposure that says if its slot is used."""
    found: list[tuple[int, str, int | None]] = []
    for field in Space.fields.values():
        for at, leaf in field.leaves():
            if leaf.target:
                slot = at - leaf.offset if isinstance(field, Group) else None
                found.append((at, leaf.target, slot))
    return found


def _of_spaces(project: Project, live: dict[str, set[int]]) -> Iterator[tuple[Record, str, int]]:
    """Reads each space in one call, and looks at each distinct set of ids once."""
    references = _references_of_a_space()
    offsets = sorted({at for own, _, slot in references for at in (own, slot) if at is not None})
    read = reader_of([(at, "h") for at in offsets]).unpack_from

    @cache
    def missing(values: tuple[int, ...]) -> list[tuple[str, int]]:
        value = dict(zip(offsets, values, strict=True))
        return [
            (kind, value[at])
            for at, kind, slot in references
            if value[at] not in live[kind] and (slot is None or value[slot])
        ]

    for space in project.spaces:
        for kind, id_ in missing(read(space.data, space.at)):
            yield space, kind, id_


def _of_systems(project: Project) -> Iterator[tuple[Record, str, int]]:
    for system in project.systems:
        for field in system.fields.values():
            if field.target:
                yield system, field.target, field.read(system)
        for zone in system.zones:
            for id_ in zone.space_ids:
                yield system, "space", id_
