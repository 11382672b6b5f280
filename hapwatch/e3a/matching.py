"""Which object of one version is which of another. HAP reuses ids, and other tools renumber."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from difflib import SequenceMatcher
from typing import Any

from hapwatch.e3a.fields import Record

Pair = tuple[Record, Record]


def _name(record: Any) -> str:
    return str(record.name)


def _content(record: Record) -> bytes:
    return record.raw[record.fields["name"].width :]


# From the surest sign to the weakest.
_SIGNS: tuple[Callable[[Record], Hashable], ...] = (
    lambda record: (record.id, record.raw),
    lambda record: record.raw,
    lambda record: (record.id, _name(record)),
    _name,
    lambda record: (record.id, _content(record)),
)


def match(
    old: Sequence[Record], new: Sequence[Record], differences: Callable[[Record, Record], list[str]]
) -> tuple[list[Pair], list[Record], list[Record]]:
    """The pairs, the removed and the added. `differences` names the fields that differ."""
    pairs: list[Pair] = []

    def pair_by(sign: Callable[[Record], Hashable], accept: Callable[..., bool] | None) -> None:
        nonlocal old, new
        if not old or not new:
            return
        waiting = defaultdict[Hashable, deque[Record]](deque)
        for record in old:
            waiting[sign(record)].append(record)
        unpaired = []
        for record in new:
            others = waiting.get(sign(record))
            if others and (accept is None or (len(others) == 1 and accept(others[0], record))):
                pairs.append((others.popleft(), record))
            else:
                unpaired.append(record)
        old, new = [record for others in waiting.values() for record in others], unpaired

    def is_renamed(before: Record, after: Record) -> bool:
        """As against deleted, with its id given to a new object."""
        fields = set(differences(before, after)) - {"name"}
        return (
            len(fields) <= 1
            or (len(fields) <= 3 and before.kind == "space" and "floor_area_m2" not in fields)
            or SequenceMatcher(None, _name(before).lower(), _name(after).lower()).ratio() >= 0.7
        )

    for sign in _SIGNS:
        pair_by(sign, None)
    pair_by(_content, lambda *_: True)
    pair_by(lambda record: record.id, is_renamed)
    pairs.sort(key=lambda pair: pair[1].id)
    return pairs, sorted(old, key=lambda record: record.id), list(new)
