"""[[limits]]: any decoded quantity that must stay within a range. Reported, never changed."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import model_validator

from hapwatch import units as u
from hapwatch.e3a.fields import Derived, Integer, Number, Rate, Record
from hapwatch.e3a.lookup import FieldPath, find_field, quantity_in
from hapwatch.errors import InputError
from hapwatch.policy.findings import Finding
from hapwatch.policy.hearing import Hearing
from hapwatch.policy.rule import Rule, for_project
from hapwatch.policy.values import Range, range_of, read_quantity
from hapwatch.text import matches_name
from hapwatch.tomlfile import Line, Lines


class LimitRule(Rule):
    section: ClassVar = "limits"
    code: ClassVar = "limit"

    field: Line
    names: Lines = ["*"]
    min: Any = None
    max: Any = None

    @property
    def patterns(self) -> list[str]:
        return self.names

    @cached_property
    def subject(self) -> tuple[FieldPath, u.Measure, Range]:
        typed = {key: end for key in ("min", "max") if (end := getattr(self, key)) is not None}
        if not typed:
            raise InputError("The rule asks for nothing.", "Give min, max or both.")
        unit = u.split_quantity(str(next(iter(typed.values()))))[1]
        path, measure = quantity_in(find_field(self.field), unit)
        if not isinstance(path.field, Number | Derived | Integer | Rate) or path.field.target:
            raise InputError(f'"{path}" is not a quantity, so it can have no limit.')
        return path, measure, range_of(lambda end: read_quantity(end, measure))(typed)

    @model_validator(mode="after")
    def _names_a_quantity(self) -> Self:
        try:
            _ = self.subject
        except InputError as error:
            raise ValueError(f'field = "{self.field}": {error.advice}') from None
        return self


def judge_limits(hearing: Hearing, rules: Sequence[LimitRule]) -> Iterator[Finding]:
    for rule in for_project(rules, hearing.project.path):
        for record in hearing.project.records(rule.subject[0].kind):
            if _is_for(rule, record) and (found := list(_outside(rule, record, hearing.units))):
                yield hearing.departure(rule, record, " ".join(found))


def _is_for(rule: LimitRule, record: Record) -> bool:
    names = {record.title, getattr(record, "name", "")}
    return any(matches_name(name, rule.names) for name in names)


def _outside(rule: LimitRule, record: Record, units: u.Units) -> Iterator[str]:
    path, measure, allowed = rule.subject
    for holder in path.holders(record):
        value = path.field.read(holder)
        label = (f"{path.group.label} {holder.id}: " if path.group else "") + path.field.label
        if isinstance(value, u.Quantity):
            if value.measure is not measure and value.value != 0:
                yield (
                    f"{label} is {value.show(units)}, which cannot be compared with "
                    f"{allowed.show(measure, units)}. Check it in HAP."
                )
                continue
            value = value.value
        if value is None or math.isnan(value):
            continue
        if not math.isclose(value, allowed.nearest(value), rel_tol=1e-4, abs_tol=1e-6):
            limit = allowed.show(measure, units)
            yield f"{label} is {measure.show(value, units)}; the rule asks for {limit}."
