"""An office's rules, and the judging of a project by them."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal

from hapwatch.e3a.project import Project
from hapwatch.policy.defects import find_defects
from hapwatch.policy.findings import REPAIRS, Finding
from hapwatch.policy.hearing import Hearing
from hapwatch.policy.limits import LimitRule, judge_limits
from hapwatch.policy.outdoor_air import OutdoorAirRule, judge_outdoor_air
from hapwatch.policy.rule import Rule
from hapwatch.policy.setpoints import SetpointsRule, judge_setpoints
from hapwatch.policy.waivers import Waiver, Waivers
from hapwatch.tomlfile import ONE_OR_MANY, Section, one_of


class Policy(Section):
    """The part of the configuration that judging depends on."""

    units: Annotated[Literal["si", "ip"], one_of("si", "ip")] = "si"
    repair: Annotated[list[Annotated[str, one_of(*REPAIRS)]], ONE_OR_MANY] = []
    outdoor_air: Annotated[list[OutdoorAirRule], ONE_OR_MANY] = []
    setpoints: Annotated[list[SetpointsRule], ONE_OR_MANY] = []
    limits: Annotated[list[LimitRule], ONE_OR_MANY] = []

    @property
    def rules(self) -> list[Rule]:
        return [*self.outdoor_air, *self.setpoints, *self.limits]


def judge(
    project: Project, policy: Policy, waivers: Sequence[Waiver] = (), today: date | None = None
) -> list[Finding]:
    hearing = Hearing(project, policy.units, Waivers(waivers, today or date.today()))
    findings = [
        *judge_outdoor_air(hearing, policy.outdoor_air),
        *judge_setpoints(hearing, policy.setpoints),
        *judge_limits(hearing, policy.limits),
        *find_defects(hearing, policy.repair),
    ]
    return [*findings, *hearing.waivers.stale(project, policy.rules)]
