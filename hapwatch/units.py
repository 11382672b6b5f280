"""Kinds of quantity: their SI and US units, and how people type and read them."""

import math
import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from hapwatch.errors import InputError

Units = Literal["si", "ip"]

_FT = 0.3048
_CFM = 0.47194745
_BTU_H = 0.29307107
_U = 5.678263
_LB_FT2 = 4.882428


class Measure(NamedTuple):
    """A kind of quantity. Values are SI everywhere but in HAP's bytes and on a US display."""

    key: str
    what: str
    si: str
    ip: str
    factor: float = 1.0
    zero: float = 0.0

    def from_ip(self, value: float) -> float:
        return (value - self.zero) * self.factor

    def to_ip(self, value: float) -> float:
        return value / self.factor + self.zero

    def unit(self, units: Units) -> str:
        return self.si if units == "si" else self.ip

    def convert(self, value: float, units: Units) -> float:
        return value if units == "si" else self.to_ip(value)

    def show(self, value: float, units: Units) -> str:
        return f"{show_number(self.convert(value, units))} {self.unit(units)}".rstrip()

    @property
    def plain_si(self) -> str:
        """The SI unit as JSON spells it."""
        return self.si.replace("²", "2").replace("³", "3")


NUMBER = Measure("", "a plain number", "", "")
LENGTH = Measure("m", "a length", "m", "ft", _FT)
AREA = Measure("m2", "an area", "m²", "ft²", _FT**2)
AREA_PER_PERSON = Measure("m2_person", "an area per person", "m²/person", "ft²/person", _FT**2)
WEIGHT = Measure("kg_m2", "a weight per area", "kg/m²", "lb/ft²", _LB_FT2)
DENSITY = Measure("kg_m3", "a density", "kg/m³", "lb/ft³", _LB_FT2 / _FT)
FLOW = Measure("l_s", "an air flow", "L/s", "CFM", _CFM)
FLOW_PER_AREA = Measure("l_s_m2", "an air flow per area", "L/s/m²", "CFM/ft²", 5.08)
FLOW_PER_PERSON = Measure("l_s_person", "an air flow per person", "L/s/person", "CFM/person", _CFM)
AIR_CHANGES = Measure("ach", "air changes per hour", "ACH", "ACH")
PERCENT = Measure("percent", "a percentage", "%", "%")
TEMPERATURE = Measure("c", "a temperature", "°C", "°F", 5 / 9, 32)
DIFFERENCE = Measure("k", "a temperature difference", "K", "°F", 5 / 9)
POWER = Measure("w", "a power", "W", "W")
HEAT = Measure("heat_w", "a heat flow", "W", "BTU/h", _BTU_H)
POWER_PER_AREA = Measure("w_m2", "a power per area", "W/m²", "W/ft²", 1 / _FT**2)
U_VALUE = Measure("w_m2k", "a U-value", "W/m²K", "BTU/h·ft²·°F", _U)
RESISTANCE = Measure("m2k_w", "an R-value", "m²K/W", "h·ft²·°F/BTU", 1 / _U)
CONDUCTIVITY = Measure("w_mk", "a conductivity", "W/mK", "BTU/h·ft·°F", _U * _FT)
SPECIFIC_HEAT = Measure("kj_kgk", "a specific heat", "kJ/kgK", "BTU/lb·°F", 4.1868)
ANGLE = Measure("deg", "an angle", "°", "°")
DURATION = Measure("s", "a time", "s", "s")

MEASURES = {each.key: each for each in list(globals().values()) if isinstance(each, Measure)}
_BY_JSON_UNIT = {each.plain_si: each for each in MEASURES.values() if each is not HEAT}


class Quantity(NamedTuple):
    """An SI value that carries its kind, for fields where the engineer chooses the unit."""

    value: float
    measure: Measure

    def show(self, units: Units) -> str:
        return self.measure.show(self.value, units)

    def to_json(self) -> dict[str, Any]:
        return {"value": rounded(self.value), "unit": self.measure.plain_si}


@lru_cache(maxsize=4096)
def rounded(value: float) -> float | None:
    """Without the noise of HAP's single precision; JSON has no NaN."""
    return float(f"{value:.6g}") + 0.0 if math.isfinite(value) else None


def show_number(value: float) -> str:
    if not math.isfinite(value) or abs(value) >= 1e12:
        return f"{value:g}"
    size = abs(value)
    text = f"{value:.{1 if size >= 100 else 2 if size >= 10 else 3 if size >= 0.1 else 4}f}"
    text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def show_value(value: Any, measure: str, units: Units) -> str:
    """A JSON value of a field (see `Change`), as an engineer reads it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return MEASURES.get(measure, NUMBER).show(value, units)
    if isinstance(value, dict):
        if value["value"] is None:
            return "not a number"
        kind = _BY_JSON_UNIT.get(value["unit"])
        return kind.show(value["value"], units) if kind else f"{value['value']} ({value['unit']})"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        terms = [term for term in value if term["value"] != 0] or value[:1]
        return " + ".join(show_value(term, measure, units) for term in terms)
    if isinstance(value, list):
        return ", ".join(str(each) for each in value)
    return str(value)


_NUMBER_THEN_UNIT = re.compile(
    r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:(?<=\d)[eE][-+]?\d+)?)(.*)", re.DOTALL
)
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[%s' ]\d{3})+"


def split_quantity(text: str) -> tuple[str, str]:
    """The number and the unit, both still text."""
    tidy = " ".join(text.replace("−", "-").replace("–", "-").replace("’", "'").split())
    tidy = tidy.replace(" 1/", " /")  # The 1 in "2 1/h" belongs to the unit.
    found = _NUMBER_THEN_UNIT.fullmatch(tidy)
    if not found:
        raise InputError(f'"{text}" does not start with a number.')
    return found[1].strip(), found[2].strip()


def parse_number(text: str, decimal: Literal[".", ","] | None = None) -> float:
    """Read a typed number. Without `decimal`, a comma that could group thousands is refused."""
    number, rest = split_quantity(text)
    if decimal is None:
        if could_group_thousands(number, ","):
            raise ambiguous_number(number)
        last = max(".,", key=number.rfind)
        repeated = number.count(last) > 1
        decimal = "," if (last == ",") != repeated else "."
    whole, _, fraction = number.partition(decimal)
    if re.fullmatch(_GROUPED % ("." if decimal == "," else ","), whole):
        whole = re.sub("[.,' ]", "", whole)
    try:
        if rest or (fraction and not whole.lstrip("+-").isdigit() and whole.strip("+-")):
            raise ValueError
        if decimal == "," and "." in whole:
            raise ValueError
        value = float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise InputError(f'"{text}" is not a number.') from None
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large a number.')
    return value


def could_group_thousands(number: str, mark: str) -> bool:
    return re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}", number) is not None


def ambiguous_number(number: str) -> InputError:
    whole, fraction = re.split("[.,]", number)
    small = f"{whole}.{fraction[:2] if fraction.endswith('0') else fraction + '0'}"
    return InputError(
        f'"{number}" is ambiguous: its separator could mark thousands or decimals.',
        f"Write {whole}{fraction} or {small}.",
    )


def parse_quantity(text: str, measure: Measure) -> float:
    """The SI value of text such as "24 m³/h" or "75 °F"."""
    from hapwatch.spellings import to_si

    number, unit = split_quantity(text)
    # Only these get large enough for "1.200" to mean twelve hundred.
    if measure in (FLOW, AREA, POWER, HEAT) and could_group_thousands(number, "."):
        raise ambiguous_number(number)
    return to_si(parse_number(number), unit, measure)
