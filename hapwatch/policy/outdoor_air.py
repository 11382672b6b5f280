"""[[outdoor_air]]: how much outdoor air a space must get."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator

from hapwatch import units as u
from hapwatch.e3a.patch import Edit
from hapwatch.e3a.project import Project
from hapwatch.e3a.space import Space
from hapwatch.policy.findings import Finding
from hapwatch.policy.hearing import Hearing
from hapwatch.policy.rule import Rule, first_matches, for_project
from hapwatch.policy.values import quantity
from hapwatch.tomlfile import Lines, checked, one_of
from hapwatch.units import Quantity

_WITHIN_L_S, _WITHIN_SHARE = 0.05, 0.001
_NO_AREA = Quantity(0.0, u.FLOW_PER_AREA)


class OutdoorAirRule(Rule):
    section: ClassVar = "outdoor_air"
    code: ClassVar = "outdoor-air"

    spaces: Lines = ["*"]
    preset: str | None = None
    per_person: Annotated[float | None, checked(quantity(u.FLOW_PER_PERSON, 0, 100))] = None
    per_area: Annotated[float | None, checked(quantity(u.FLOW_PER_AREA, 0, 100))] = None
    air_changes: Annotated[float | None, checked(quantity(u.AIR_CHANGES, 0, 100))] = None
    flow: Annotated[float | None, checked(quantity(u.FLOW, 0, 100_000))] = None
    percent: Annotated[float | None, checked(quantity(u.PERCENT, 0, 100))] = None
    effectiveness: Annotated[float, checked(quantity(u.NUMBER, 0.3, 2))] = 1.0
    combine: Annotated[Literal["sum", "max"], one_of("sum", "max")] = "sum"
    enforce: Annotated[Literal["at-least", "exact"], one_of("at-least", "exact")] = "at-least"

    @property
    def patterns(self) -> list[str]:
        return self.spaces

    @model_validator(mode="after")
    def _asks_for_one_thing(self) -> Self:
        if self.percent is None and not self.terms:
            raise ValueError(
                "The rule asks for nothing. "
                "Give per_person, per_area, air_changes, flow, percent or a preset."
            )
        if self.percent is not None and (self.terms or self.effectiveness != 1):
            raise ValueError(
                "percent is a share of the supply air, and cannot be combined with rates or "
                "effectiveness. Give it a rule of its own."
            )
        return self

    @property
    def terms(self) -> list[Quantity]:
        given = (
            (self.per_person, u.FLOW_PER_PERSON),
            (self.per_area, u.FLOW_PER_AREA),
            (self.air_changes, u.AIR_CHANGES),
            (self.flow, u.FLOW),
        )
        return [Quantity(value, measure) for value, measure in given if value is not None]

    def requirements(self, space: Space) -> tuple[Quantity, Quantity]:
        """The rule in the terms of HAP, which adds two requirements and knows no air changes."""
        if self.percent is not None:
            return Quantity(self.percent, u.PERCENT), _NO_AREA
        rates = [
            Quantity(value * space.ceiling_height / 3.6 / self.effectiveness, u.FLOW_PER_AREA)
            if measure is u.AIR_CHANGES
            else Quantity(value / self.effectiveness, measure)
            for value, measure in self.terms
        ]
        if self.combine == "max":
            rates = [max(rates, key=lambda rate: _flow_or_most(space, rate))]
        person, area, flow = (
            sum(rate.value for rate in rates if rate.measure is measure)
            for measure in (u.FLOW_PER_PERSON, u.FLOW_PER_AREA, u.FLOW)
        )
        if flow and person:
            total = flow + area * space.floor_area
            return Quantity(person, u.FLOW_PER_PERSON), Quantity(total, u.FLOW)
        first = Quantity(flow, u.FLOW) if flow else Quantity(float(person), u.FLOW_PER_PERSON)
        return first, Quantity(float(area), u.FLOW_PER_AREA)

    def arithmetic(self, space: Space, units: u.Units) -> str:
        if self.percent is not None:
            return f"{u.PERCENT.show(self.percent, units)} of the supply air"
        parts = [term.show(units) + _times(term, space, units) for term in self.terms]
        text = (" + " if self.combine == "sum" else " and ").join(parts)
        if self.combine == "max" and len(parts) > 1:
            text = f"the larger of {text}"
        if self.effectiveness != 1:
            text += f", divided by an effectiveness of {u.show_number(self.effectiveness)}"
        return text


def _flow_or_most(space: Space, rate: Quantity) -> float:
    """A term that cannot be worked out may be the one that governs."""
    flow = space.flow_of((rate,))
    return float("inf") if flow is None else flow


def _times(term: Quantity, space: Space, units: u.Units) -> str:
    if term.measure is u.FLOW:
        return ""
    if term.measure is u.FLOW_PER_PERSON:
        count = "?" if space.head_count is None else u.show_number(space.head_count)
        return f" × {count} {'person' if count == '1' else 'people'}"
    area = f" × {u.AREA.show(space.floor_area, units)}"
    if term.measure is u.AIR_CHANGES:
        return f"{area} × {u.LENGTH.show(space.ceiling_height, units)}"
    return area


class Assessment(NamedTuple):
    """A space beside the rule that is for it. Flows are in L/s, and None where unknown."""

    space: Space
    rule: OutdoorAirRule | None
    provided: float | None
    required: float | None
    requirements: tuple[Quantity, ...] = ()


def assess(project: Project, rules: Sequence[OutdoorAirRule]) -> Iterator[Assessment]:
    spaces = project.spaces
    matches = first_matches(for_project(rules, project.path), [space.name for space in spaces])
    for space, rule in zip(spaces, matches, strict=True):
        if rule is None:
            yield Assessment(space, None, space.total_outdoor_air, None)
        else:
            wanted = rule.requirements(space)
            yield Assessment(space, rule, space.total_outdoor_air, space.flow_of(wanted), wanted)


def judge_outdoor_air(hearing: Hearing, rules: Sequence[OutdoorAirRule]) -> Iterator[Finding]:
    for assessment in assess(hearing.project, rules) if rules else ():
        space, rule = assessment.space, assessment.rule
        if rule is not None and (why := _departs(assessment, rule)) is not None:
            edit = Edit(space, Space.outdoor_air, assessment.requirements)
            message = _describe(assessment, rule, hearing.units)
            yield hearing.departure(rule, space, message, [edit], why)


def _departs(assessment: Assessment, rule: OutdoorAirRule) -> str | None:
    """None if the space meets the rule. Otherwise why it cannot be corrected, if it cannot."""
    space, _, has, needs, _ = assessment
    exact = rule.enforce == "exact"
    if rule.percent is not None:
        terms = [term for term in space.outdoor_air if term.value != 0]
        share = sum(term.value for term in terms if term.measure is u.PERCENT)
        has = share if all(term.measure is u.PERCENT for term in terms) else None
        needs = rule.percent
        if not exact and share >= needs:
            return None
    if needs is None:
        return "its occupancy is in a unit that hapwatch does not know"
    if has is None:
        unknown = "hapwatch cannot tell whether that is more or less than the rule asks"
        return "" if exact else unknown if needs else None
    slack = max(_WITHIN_L_S, _WITHIN_SHARE * needs)
    return "" if has < needs - slack or (exact and has > needs + slack) else None


def _describe(assessment: Assessment, rule: OutdoorAirRule, units: u.Units) -> str:
    space, _, provided, required, _ = assessment
    if provided is None:
        has = u.show_value(Space.outdoor_air.to_json(space.outdoor_air), "", units)
        has = has.replace("%", "% of the supply air")
    else:
        has = u.FLOW.show(provided, units)
    needs = rule.arithmetic(space, units)
    if required is not None and needs != (flow := u.FLOW.show(required, units)):
        needs = f"{flow} ({needs})"
    how = "exactly" if rule.enforce == "exact" else "at least"
    return f"Outdoor air is {has}; the rule asks for {how} {needs}."
