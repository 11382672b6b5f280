"""The kinds of field that records are declared with.

A record class lists its fields once. Decoding, patching, JSON, diffs, sheets and the format
page all follow from that list. Values are read from the bytes when they are asked for.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from hapwatch.errors import FormatError
from hapwatch.text import from_windows_1252
from hapwatch.units import HEAT, NUMBER, PERCENT, Measure, Quantity, rounded

T = TypeVar("T")
R = TypeVar("R", bound="Record")

I16, F32, F64 = struct.Struct("<h"), struct.Struct("<f"), struct.Struct("<d")
Writes = list[tuple[int, bytes]]


class Record:
    """A view of one record in a member's bytes."""

    kind: ClassVar[str]
    size: ClassVar[int]
    fields: ClassVar[dict[str, "Field[Any]"]]

    def __init__(self, data: bytes, at: int, id: int, member: str = "") -> None:
        self.data = data
        self.at = at
        self.id = id
        self.member = member

    def __init_subclass__(cls) -> None:
        own = {name: each for name, each in vars(cls).items() if isinstance(each, Field)}
        cls.fields = getattr(cls, "fields", {}) | own

    @classmethod
    def leaves(cls) -> list[tuple[int, "Field[Any]"]]:
        leaves = [leaf for field in cls.fields.values() for leaf in field.leaves()]
        return sorted(leaves, key=lambda leaf: leaf[0])

    @property
    def raw(self) -> bytes:
        return self.data[self.at : self.at + self.size]

    @property
    def title(self) -> str:
        """What people know it by."""
        return str(getattr(self, "name", ""))

    @property
    def key(self) -> int | str:
        """Unique among the project's records of this kind."""
        return self.id

    @property
    def is_used(self) -> bool:
        """Whether this slot of a group holds anything."""
        return True

    def to_json(self) -> dict[str, Any]:
        return {field.key: field.to_json(field.read(self)) for field in self.fields.values()}

    def walk(self) -> Iterator[tuple["Record", "Field[Any]"]]:
        """Every field, and for a group the fields of each slot in use."""
        for field in self.fields.values():
            if isinstance(field, Group):
                for part in field.read(self):
                    yield from part.walk()
            else:
                yield self, field

    def __repr__(self) -> str:
        return f"<{self.kind} {self.id} {self.title!r}>"


class Field(Generic[T]):
    storage = ""
    """How the bytes are laid out, for the format page."""
    width = 2
    is_scalar = True
    measure = NUMBER
    target = ""
    """The kind of record whose ids the field holds."""

    def __init__(self, offset: int, label: str, *, inferred: bool = False) -> None:
        self.offset = offset
        self.label = label
        self.inferred = inferred

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        suffix = "w" if self.measure is HEAT else self.measure.key
        self.key = f"{name}_{suffix}" if suffix else name

    @overload
    def __get__(self, record: Record, owner: type) -> T: ...
    @overload
    def __get__(self, record: object, owner: type) -> Self: ...
    def __get__(self, record: Any, owner: type) -> T | Self:
        if record is None:
            return self
        value = record.__dict__[self.name] = self.read(record)
        return value

    def read(self, record: Record) -> T:
        raise NotImplementedError

    def leaves(self) -> list[tuple[int, "Field[Any]"]]:
        """The plain fields that this one is made of, by offset in the record."""
        return [(self.offset, self)]

    @cached_property
    def extent(self) -> tuple[int, int]:
        """From its first byte to just past its last."""
        leaves = self.leaves()
        return min(at for at, _ in leaves), max(at + leaf.width for at, leaf in leaves)

    def encode(self, value: T) -> Writes:
        """The bytes of a new value, by offset in the record."""
        raise FormatError(f"hapwatch never writes {self.label.lower()}.")

    def to_json(self, value: T) -> Any:
        return value


class Text(Field[str]):
    def __init__(self, offset: int, width: int, label: str = "Name") -> None:
        super().__init__(offset, label)
        self.width = width
        self.storage = f"text {width}"

    def read(self, record: Record) -> str:
        start = record.at + self.offset
        raw = record.data[start : start + self.width]
        return from_windows_1252(raw.partition(b"\0")[0].rstrip(b" "))


class Integer(Field[int]):
    storage = "i16"

    def read(self, record: Record) -> int:
        return I16.unpack_from(record.data, record.at + self.offset)[0]  # type: ignore[no-any-return]

    def encode(self, value: int) -> Writes:
        return [(self.offset, I16.pack(value))]


class Reference(Integer):
    """The id of another record; 0 is none."""

    def __init__(self, offset: int, label: str, target: str, *, inferred: bool = False) -> None:
        super().__init__(offset, label, inferred=inferred)
        self.target = target


class Flag(Field[bool]):
    storage = "bool"

    def read(self, record: Record) -> bool:
        return bool(I16.unpack_from(record.data, record.at + self.offset)[0])

    def encode(self, value: bool) -> Writes:
        return [(self.offset, I16.pack(-value))]


class Choice(Field[str]):
    storage = "i16"

    def __init__(
        self, offset: int, label: str, names: Mapping[int, str], *, inferred: bool = False
    ) -> None:
        super().__init__(offset, label, inferred=inferred)
        self.names = names

    def read(self, record: Record) -> str:
        code = I16.unpack_from(record.data, record.at + self.offset)[0]
        return self.names.get(code) or f"code {code}"


class Number(Field[float]):
    storage = "f32"
    width = 4

    def __init__(
        self, offset: int, label: str, measure: Measure = NUMBER, *, inferred: bool = False
    ) -> None:
        super().__init__(offset, label, inferred=inferred)
        self.measure = measure

    def read(self, record: Record) -> float:
        return self.measure.from_ip(F32.unpack_from(record.data, record.at + self.offset)[0])

    def encode(self, value: float) -> Writes:
        return [(self.offset, F32.pack(self.measure.to_ip(value)))]

    def to_json(self, value: float) -> float | None:
        return rounded(value)


class Rate(Field[Quantity]):
    """A value with a code beside it that says which unit the engineer chose."""

    is_scalar = False

    def __init__(
        self,
        offset: int,
        code_offset: int,
        label: str,
        measures: Mapping[int, Measure],
        number: struct.Struct = F32,
        *,
        inferred: bool = False,
    ) -> None:
        super().__init__(offset, label, inferred=inferred)
        self.code_offset = code_offset
        self.measures = measures
        self.number = number
        self.width = number.size
        self.storage = f"f{number.size * 8}, unit i16 at {code_offset}"

    def leaves(self) -> list[tuple[int, Field[Any]]]:
        return [(self.offset, self), (self.code_offset, Integer(self.code_offset, "Unit"))]

    def read(self, record: Record) -> Quantity:
        code = I16.unpack_from(record.data, record.at + self.code_offset)[0]
        stored = self.number.unpack_from(record.data, record.at + self.offset)[0]
        measure = self.measures.get(code)
        if measure is None:
            unit = f"unit code {code}"
            return Quantity(stored, Measure("unknown", "an unknown quantity", unit, unit))
        return Quantity(stored * 100 if measure is PERCENT else measure.from_ip(stored), measure)

    def encode(self, value: Quantity) -> Writes:
        code = next((c for c, measure in self.measures.items() if measure == value.measure), None)
        if code is None:
            raise FormatError(f"HAP cannot hold {value.measure.what} there.")
        stored = value.value / 100 if value.measure == PERCENT else value.measure.to_ip(value.value)
        return [(self.offset, self.number.pack(stored)), (self.code_offset, I16.pack(code))]

    def to_json(self, value: Quantity) -> dict[str, Any]:
        return value.to_json()


class Rates(Field[tuple[Quantity, ...]]):
    """Several rates that HAP adds up, and that only make sense together."""

    is_scalar = False

    def __init__(self, label: str, *parts: Rate) -> None:
        super().__init__(parts[0].offset, label)
        self.parts = parts
        self.storage = "; ".join(f"at {part.offset} {part.storage}" for part in parts)

    def leaves(self) -> list[tuple[int, Field[Any]]]:
        return [leaf for part in self.parts for leaf in part.leaves()]

    def read(self, record: Record) -> tuple[Quantity, ...]:
        return tuple([part.read(record) for part in self.parts])

    def encode(self, value: tuple[Quantity, ...]) -> Writes:
        return [write for p, v in zip(self.parts, value, strict=True) for write in p.encode(v)]

    def to_json(self, value: tuple[Quantity, ...]) -> list[dict[str, Any]]:
        return [each.to_json() for each in value]


class Integers(Field[tuple[int, ...]]):
    """A row of i16; with `used_at`, only as many as the i16 there says."""

    is_scalar = False

    def __init__(
        self, offset: int, count: int, label: str, used_at: int | None = None, target: str = ""
    ) -> None:
        super().__init__(offset, label)
        self.width = 2 * count
        self.used_at = used_at
        self.target = target
        self.storage = f"{count} × i16" + (f", number in use at {used_at}" if used_at else "")
        self._all = struct.Struct(f"<{count}h")

    def read(self, record: Record) -> tuple[int, ...]:
        values = self._all.unpack_from(record.data, record.at + self.offset)
        if self.used_at is None:
            return values
        return values[: max(0, I16.unpack_from(record.data, record.at + self.used_at)[0])]

    def encode(self, value: tuple[int, ...]) -> Writes:
        return [(self.offset, self._all.pack(*value))]

    def to_json(self, value: tuple[int, ...]) -> list[int]:
        return list(value)


class Texts(Field[tuple[str, ...]]):
    is_scalar = False

    def __init__(self, offset: int, count: int, width: int, label: str) -> None:
        super().__init__(offset, label)
        self.parts = [Text(offset + width * position, width) for position in range(count)]
        self.storage = f"{count} × text {width}"
        self.width = count * width

    def read(self, record: Record) -> tuple[str, ...]:
        return tuple([part.read(record) for part in self.parts])

    def to_json(self, value: tuple[str, ...]) -> list[str]:
        return list(value)


class Group(Field[list[R]]):
    """Slots of smaller records; those in use, each with its position from 1 as its id."""

    is_scalar = False

    def __init__(self, offset: int, count: int, part: type[R], label: str) -> None:
        super().__init__(offset, label)
        self.count = count
        self.part = part
        self.storage = f"{count} × {part.size} bytes"

    def leaves(self) -> list[tuple[int, Field[Any]]]:
        starts = [self.offset + self.part.size * position for position in range(self.count)]
        return [(start + at, leaf) for start in starts for at, leaf in self.part.leaves()]

    def read(self, record: Record) -> list[R]:
        start, part = record.at + self.offset, self.part
        slots = [
            part(record.data, start + part.size * position, position + 1, record.member)
            for position in range(self.count)
        ]
        return [slot for slot in slots if slot.is_used]

    def to_json(self, value: list[R]) -> list[dict[str, Any]]:
        return [{"id": part.id} | part.to_json() for part in value]


class Derived(Field[float | None]):
    """A figure worked out from other fields; None where they do not settle it."""

    def __init__(self, label: str, measure: Measure, work_out: Callable[[Any], float | None]):
        super().__init__(-1, label)
        self.measure = measure
        self.work_out = work_out

    def leaves(self) -> list[tuple[int, Field[Any]]]:
        return []

    def read(self, record: Record) -> float | None:
        return self.work_out(record)

    def to_json(self, value: float | None) -> float | None:
        return None if value is None else rounded(value)
