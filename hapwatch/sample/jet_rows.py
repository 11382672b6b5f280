"""Jet 4 tables: their columns, and the bytes of one row."""

from collections.abc import Sequence
from enum import IntEnum
from struct import Struct, pack
from typing import Any, NamedTuple

Row = Sequence[Any]


class Kind(IntEnum):
    BOOL = 1
    INT = 3
    LONG = 4
    SINGLE = 6
    TEXT = 10
    OLE = 11  # Always null here: the catalogue needs one such column.


_FIXED_FORMATS = {Kind.INT: "h", Kind.LONG: "i", Kind.SINGLE: "f"}
_FIXED_SIZES = {Kind.INT: 2, Kind.LONG: 4, Kind.SINGLE: 4}
_FIXED, _NULLABLE = 1, 2
_GENERAL_SORT_ORDER = 1033


class Column(NamedTuple):
    name: str
    kind: Kind
    characters: int = 0

    @property
    def variable(self) -> bool:
        return self.kind >= Kind.TEXT


class Table(NamedTuple):
    name: str
    columns: Sequence[Column]
    rows: Sequence[Row]


def describe_columns(columns: Sequence[Column], packed_text: bool) -> bytes:
    """The part of a table's definition that follows its header: the columns, then their names."""
    entries, names = [], []
    slot = offset = 0
    for number, column in enumerate(columns):
        size = _FIXED_SIZES.get(column.kind, 0)
        is_text = column.kind is Kind.TEXT
        entries.append(
            pack(
                "<B4x4H2x2B4x2H",
                column.kind,
                number,
                slot,
                number,
                _GENERAL_SORT_ORDER if is_text else 0,
                _NULLABLE if column.variable else _NULLABLE | _FIXED,
                is_text and packed_text,
                offset if size else 0,
                1 if column.kind is Kind.BOOL else size or 2 * column.characters,
            )
        )
        name = column.name.encode("utf-16-le")
        names.append(pack("<H", len(name)) + name)
        slot += column.variable
        offset += size
    return b"".join(entries + names)


def encode_rows(columns: Sequence[Column], rows: Sequence[Row], packed_text: bool) -> list[bytes]:
    fixed = [at for at, column in enumerate(columns) if column.kind in _FIXED_FORMATS]
    variable = [at for at, column in enumerate(columns) if column.variable]
    booleans = [at for at, column in enumerate(columns) if column.kind is Kind.BOOL]
    head = Struct("<H" + "".join(_FIXED_FORMATS[columns[at].kind] for at in fixed))
    never_null = sum(1 << at for at in fixed)
    encoded = []
    for row in rows:
        data = head.pack(len(columns), *[row[at] for at in fixed])
        present = never_null
        for at in booleans:
            present |= bool(row[at]) << at
        if variable:
            offsets = [len(data)]
            for at in variable:
                if row[at] is not None:
                    present |= 1 << at
                    data += _encode_text(row[at], packed_text)
                offsets.append(len(data))
            data += pack(f"<{len(offsets) + 1}H", *reversed(offsets), len(variable))
        encoded.append(data + present.to_bytes((len(columns) + 7) // 8, "little"))
    return encoded


def _encode_text(value: str, packed: bool) -> bytes:
    if packed and value and max(value) <= "\xff":
        return b"\xff\xfe" + value.encode("latin-1")
    return value.encode("utf-16-le")
