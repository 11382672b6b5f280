"""Values as HAP stores them: US units, unit codes and fixed-width text."""

FT = 0.3048
FT2 = FT * FT
CFM = 0.47194745
BTU_H = 0.29307107
U = 5.678263
LB_FT2 = 4.882428

# The unit's code, and the SI size of one stored unit.
_AIR_UNITS = {"L/s": (1, CFM), "L/s/m2": (2, 5.08), "L/s/person": (3, CFM), "%": (4, 100.0)}
_LOAD_UNITS = {"W": (0, 1.0), "W/m2": (1, 1 / FT2)}


def outdoor_air(requirement: tuple[float, str]) -> tuple[float, int]:
    """The value, then the unit's code."""
    code, size = _AIR_UNITS[requirement[1]]
    return requirement[0] / size, code


def load(power: tuple[float, str]) -> tuple[int, float]:
    """The unit's code, then the value."""
    code, size = _LOAD_UNITS[power[1]]
    return code, power[0] / size


def fahrenheit(celsius: float) -> float:
    return celsius * 1.8 + 32


def flag(value: bool) -> int:
    return -1 if value else 0


def text(value: str, width: int) -> bytes:
    if len(value) > width:
        raise ValueError(f'"{value}" is longer than the {width} characters HAP has room for.')
    return value.encode("cp1252").ljust(width)


def record(size: int, name: str, width: int) -> bytearray:
    """A record that holds its name and zeros."""
    return bytearray(text(name, width).ljust(size, b"\0"))
