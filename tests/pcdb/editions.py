"""Invented editions. Positions are spelled out here, apart from the product's own layouts.

edition(table(105, 210, boiler(98, winter="70.0")), revision=2)
"""


def row(width, cells):
    return ",".join(str(cells.get(position, "")) for position in range(width))


def boiler(id=98, brand="Acme", model="Kettle", *, winter="88.5", final="current", width=61, at=()):
    """`at` sets any other field by its position."""
    cells = {0: f"{id:06}", 2: 0, 5: brand, 6: model, 10: final, 22: "24", 25: winter, 26: "79.5"}
    return row(width, cells | {width - 1: "0000"} | dict(at))


def heat_pump(id=100001, points=((0.5, 300), (1, 280)), *, flows=(), water="190"):
    """Format 464. With `flows`, `points` runs through all the flows in turn."""
    cells = {0: id, 6: "Borealis", 7: "Air", 8: "5 kW", 16: 1, 22: water, 29: "5.1", 30: "V"}
    cells |= {34: len(flows) or "", 38: len(points) // (len(flows) or 1)}
    cells |= dict(enumerate(flows, 35))
    return row(39, cells) + "".join(f",{psr},{space},0," for psr, space in points)


def heat_pump_465(id=100001, points=((0.5, 300, 180), (1, 280, 170))):
    cells = {0: id, 6: "Borealis", 7: "Air", 8: "5 kW", 22: 1, 47: "5.1", 48: "V", 58: len(points)}
    groups = "".join(f",{psr},1,{space},3,4,5,{water},7,8" for psr, space, water in points)
    return row(59, cells) + groups


def fan(id=500001, sfps=(0.3, 0.2, "", "", 0.25, 0.15), *, format=427):
    speed = "High," if format == 427 else ""
    groups = "".join(f",{n},{13 if n % 2 else 8},{speed}{sfp}" for n, sfp in enumerate(sfps, 1))
    return row(13, {0: id, 5: "Zephyr", 6: "Whisper", 12: len(sfps)}) + groups


def factors(flexible=1.5, rigid=1.25, no_duct=1.1):
    return f"2,{flexible},{rigid},{no_duct}"


def table(number, format, *rows):
    return [f"${number:03},{format},1,2024,01,15,2", "# Rows follow", *rows, "#"]


def edition(*tables, revision=1, date="2024,01,15"):
    """The bytes of a file, in Windows-1252 with CRLF. With no tables, one of each typed kind."""
    tables = tables or (
        table(105, 210, boiler(98), boiler(99, "Wärme", '16" Inset')),
        table(362, 464, heat_pump()),
        table(322, 427, fan()),
        table(329, 430, factors()),
    )
    body = [line for each in tables for line in each]
    lines = ["# An invented product file", f"$001,{revision},{date}", *body, "$999", ""]
    return "\r\n".join(lines).encode("cp1252")
