"""What changed between two editions."""

from collections import Counter
from collections.abc import Iterator

from hapwatch.changes import Change
from hapwatch.pcdb.edition import Edition, id_key
from hapwatch.pcdb.fields import Cell
from hapwatch.pcdb.layouts import WITHOUT_UNIQUE_ID, products_first
from hapwatch.pcdb.records import Record


def diff(old: Edition, new: Edition) -> list[Change]:
    """The edition's own changes, then each table's in the order of the ids, products first."""
    changes = [
        Change("edition", None, "", "changed", field, before, after, field.capitalize())
        for field, before, after in (
            ("revision", old.revision, new.revision),
            ("date", old.date.isoformat(), new.date.isoformat()),
        )
        if before != after
    ]
    for table in sorted(old.formats.keys() | new.formats.keys(), key=products_first):
        changes += _table_changes(table, old, new)
    return changes


def _table_changes(table: int, old: Edition, new: Edition) -> Iterator[Change]:
    kind = f"table {table}"
    was, now = (", ".join(map(str, each.formats.get(table, ()))) for each in (old, new))
    if was and now and was != now:
        yield Change(kind, None, "", "changed", "format", was, now, "Format")
    by_id: dict[str, tuple[list[Record], list[Record]]] = {}
    for side, edition in enumerate((old, new)):
        for record in edition.records(table):
            by_id.setdefault(id_key(record.id), ([], []))[side].append(record)
    for key in sorted(by_id, key=lambda key: (len(key), key)):
        before, after = by_id[key]
        if table in WITHOUT_UNIQUE_ID or len(before) > 1 or len(after) > 1:
            yield from _row_changes(kind, before, after)
        elif not before:
            yield Change(kind, after[0].id, after[0].name, "added")
        elif not after:
            yield Change(kind, before[0].id, before[0].name, "removed")
        else:
            yield from _field_changes(kind, before[0], after[0])


def _whole(record: Record) -> str:
    return ",".join(record.fields).rstrip(",")


def _row_changes(kind: str, before: list[Record], after: list[Record]) -> Iterator[Change]:
    old, new = (Counter((record.id, _whole(record)) for record in side) for side in (before, after))
    for id, row in (old - new).elements():
        yield Change(kind, id, row, "removed", old=row)
    for id, row in (new - old).elements():
        yield Change(kind, id, row, "added", new=row)


def _field_changes(kind: str, old: Record, new: Record) -> Iterator[Change]:
    if old.layout == new.layout and _whole(old) == _whole(new):
        return
    if old.format == new.format and old.layout == new.layout:
        before, after = _cells(old), _cells(new)
    elif type(old) is type(new) is not Record:
        before, after = _shared_cells(old, new), _shared_cells(new, old)
    else:
        # A position need not mean the same on both sides.
        if _whole(old) != _whole(new):
            name = new.name or old.name
            yield Change(
                kind, new.id, name, "changed", "row", _whole(old), _whole(new), "Whole row"
            )
        return
    for key, cell in (before | after).items():
        was, now = (side[key].value if key in side else None for side in (before, after))
        if was != now:
            yield Change(kind, new.id, new.name, "changed", key, was, now, cell.label)


def _cells(record: Record) -> dict[str, Cell]:
    """Every field: by name where it has one, else by position."""
    cells = {cell.key: cell for cell in record.cells()}
    named = {0, *(cell.position for cell in cells.values())}
    for position, text in enumerate(record.fields):
        if text and position not in named:
            key = f"field_{position}"
            cells[key] = Cell(key, f"Field {position}", position, text, text)
    return cells


def _shared_cells(record: Record, other: Record) -> dict[str, Cell]:
    """The fields that the other record's layout names too."""
    return {
        cell.key: cell
        for cell in record.cells()
        if cell.key in other.layout.positions
        or ("[" in cell.key and cell.key.partition("[")[0] in other.layout.group)
    }
