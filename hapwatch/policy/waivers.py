"""NAME.hapwatch.toml: where an engineer departs from a rule on purpose."""

import os
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

from hapwatch.e3a.fields import Record
from hapwatch.e3a.system import Zone
from hapwatch.errors import ConfigError, InputError
from hapwatch.policy.findings import DEFECT_CODES, RULE_CODES, Finding
from hapwatch.policy.rule import Rule
from hapwatch.text import fold, matches_name, suggestion
from hapwatch.tomlfile import ONE_OR_MANY, Line, Lines, Section, checked, read_toml, validate

SUFFIX = ".hapwatch.toml"


def _day(typed: Any) -> date:
    if isinstance(typed, date):
        return typed.date() if isinstance(typed, datetime) else typed
    try:
        return date(*map(int, re.findall(r"^\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)\s*$", typed)[0]))
    except (IndexError, TypeError, ValueError):
        raise InputError(
            f'"{typed}" is not a date that reads the same in every country.',
            "Write year-month-day, as in 2027-06-30.",
        ) from None


def _reason(typed: Any) -> Any:
    if isinstance(typed, str) and not typed.strip():
        raise InputError("It is empty.", "Say why the project departs from the rule.")
    return " ".join(typed.split()) if isinstance(typed, str) else typed


class Waiver(Section):
    rule: Line
    reason: Annotated[str, checked(_reason)]
    spaces: Lines | None = None
    systems: Lines | None = None
    expires: Annotated[date | None, checked(_day)] = None

    def names(self, code: str, rule: Rule | None) -> bool:
        return fold(self.rule) in (code, fold(rule.name) if rule else code)

    def covers(self, record: Record | None) -> bool:
        if self.spaces is None and self.systems is None:
            return True
        owner = record.system if isinstance(record, Zone) else record
        if owner is None:
            return False
        patterns = {"space": self.spaces, "system": self.systems}.get(owner.kind)
        return matches_name(owner.title, patterns or ())


class WaiverFile(Section):
    waive: Annotated[list[Waiver], ONE_OR_MANY] = []


class Waivers:
    """The waivers of one project during one judging. It notes which of them are used."""

    def __init__(self, waivers: Sequence[Waiver], today: date) -> None:
        self._all = waivers
        self._in_force = {
            at: each for at, each in enumerate(waivers) if not each.expires or each.expires >= today
        }
        self._used: set[int] = set()
        self._forbidden: dict[int, str] = {}

    def reason(self, code: str, rule: Rule | None, record: Record | None) -> str:
        """Why this finding is waived; empty if it is not."""
        reason = ""
        for at, waiver in self._in_force.items():
            if waiver.names(code, rule) and waiver.covers(record):
                if rule and not rule.waivable:
                    self._forbidden[at] = rule.name
                else:
                    self._used.add(at)
                    reason = reason or waiver.reason
        return reason

    def stale(self, file: str, rules: Sequence[Rule]) -> Iterator[Finding]:
        """Call it last: a waiver is stale if no finding has used it."""
        known = [*(rule.name for rule in rules), *RULE_CODES, *DEFECT_CODES]
        for at, waiver in enumerate(self._all):
            if at in self._used:
                continue
            if at not in self._in_force:
                why = f"expired on {waiver.expires}, so the rule applies again. Renew or remove it"
            elif at in self._forbidden:
                why = (
                    f'is void: the office does not allow waiving "{self._forbidden[at]}". Remove it'
                )
            elif fold(waiver.rule) not in map(fold, known):
                why = f"names no rule. {suggestion(waiver.rule, known)} Correct or remove it"
            else:
                why = "matches no finding. Check the names in it, or remove it"
            message = f'The waiver of "{waiver.rule}" {why} in {Path(file).stem}{SUFFIX}.'
            subjects = ", ".join([*(waiver.spaces or ()), *(waiver.systems or ())]) or "project"
            yield Finding(file, "stale-waiver", waiver.rule, subjects, " ".join(message.split()))


def is_waiver_name(name: str) -> bool:
    """Notepad adds .txt unless it is told not to."""
    return name.lower().endswith((SUFFIX, SUFFIX + ".txt"))


def waiver_stem(name: str) -> str:
    """What a waiver file's name and its archive's have in common."""
    stem = name.lower().removesuffix(".txt").removesuffix(SUFFIX)
    return stem.removesuffix(".e3a").removesuffix(".corrected")


def read_waivers(files: Sequence[Path]) -> list[Waiver]:
    try:
        return [each for f in files for each in validate(WaiverFile, read_toml(f), f).waive]
    except ConfigError as error:
        remedy = f"{error.remedy} Until this is put right, its project is not changed.".strip()
        raise ConfigError(error.problem, remedy, error.path) from None


def waiver_files(archive: str) -> list[Path]:
    """Tries the usual spellings, since listing a large folder for each archive is slow."""
    stem, suffix = os.path.splitext(archive)
    stem = re.sub(r"(?i)\.corrected$", "", stem)
    endings = (SUFFIX, ".hapwatch.TOML", SUFFIX.upper(), SUFFIX + ".txt", suffix + SUFFIX)
    folder, name = os.path.split(stem)
    for spelling in dict.fromkeys((name, name.lower(), name.upper())):
        for ending in endings:
            if _may_exist(path := os.path.join(folder, spelling + ending)):
                return [Path(path)]
    return []


def _may_exist(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as error:
        # A share that fails to answer must not read as "no waivers".
        return not isinstance(error, FileNotFoundError | NotADirectoryError) and (
            len(os.fsencode(os.path.basename(path))) <= 255
        )
    return True
