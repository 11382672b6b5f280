"""[[limits]]: any decoded quantity that must stay within a range. Reported, never changed."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import model_validator

from hapwatch import units as u
from hapwatch.e3a.fields import Derived, Integer, Number, Rate, Record
from hapwatch.e3a.lookup import FieldPath, find_field, quantity_in
from hapwatch.e3a.project import Project
from hapwatch.e3a.system import Zone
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

    @property
    def kind(self) -> str:
        return self.subject[0].kind

    @cached_property
    def subject(self) -> tuple[FieldPath, u.Measure, Range]:
        typed = {key: end for key in ("min", "max") if (end := getattr(self, key)) is not None}
        if not typed:
            raise InputError("The rule asks for nothing.", "Give min, max or both.")
        first = next(iter(typed.values()))
        unit = u.split_quantity(first)[1] if isinstance(first, str) else ""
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
        path, _, (low, high) = rule.subject
        for record in subjects(hearing.project, rule):
            found = ""
            for holder in path.holders(record):
                value = path.read(holder)
                if value is not None and not (type(value) is float and low <= value <= high):
                    found += _complaint(rule, holder, value, hearing.units)
            if found:
                yield hearing.departure(rule, record, found.strip())


def subjects(project: Project, rule: LimitRule) -> list[Record]:
    """A zone goes by its own name, its system's, or "system / zone"."""

    def names(record: Record) -> list[str]:
        parts = [record.name, record.system.name] if isinstance(record, Zone) else []
        return [record.title, *parts]

    records = project.records(rule.kind)
    if rule.names == ["*"]:
        return records
    return [each for each in records if any(matches_name(n, rule.names) for n in names(each))]


def _complaint(rule: LimitRule, holder: Record, value: float | u.Quantity, units: u.Units) -> str:
    """A sentence and a space; empty if the value is within the limit after all."""
    path, measure, allowed = rule.subject
    label = (f"{path.group.label} {holder.id}: " if path.group else "") + path.field.label
    if isinstance(value, u.Quantity):
        if value.measure is not measure and value.value != 0:
            return (
                f"{label} is {value.show(units)}, which cannot be compared with "
                f"{allowed.show(measure, units)}. Check it in HAP. "
            )
        value = value.value
    if math.isnan(value) or math.isclose(value, allowed.nearest(value), rel_tol=1e-4, abs_tol=1e-6):
        return ""
    limit = allowed.show(measure, units)
    return f"{label} is {measure.show(value, units)}; the rule asks for {limit}. "
