"""Looking up one product, against splitting every line of the same file into fields."""

import timeit
from pathlib import Path

from hapwatch.pcdb import open_pcdb


def measure(folder: Path) -> dict[str, float]:
    """Seconds on the largest edition under `folder`. Both sides start from the file on disk."""
    path = max(folder.rglob("pcd[bf]*.dat"), key=lambda each: each.stat().st_size)
    last_boiler = open_pcdb(path).records(105)[-1].id

    def lookup() -> object:
        return open_pcdb(path).boiler(last_boiler).winter_efficiency

    def baseline() -> object:
        return [line.split(",") for line in path.read_bytes().decode("latin-1").split("\n")]

    # In turns, so that a busy machine slows both alike.
    rounds = [[timeit.timeit(job, number=1) for job in (lookup, baseline)] for _ in range(15)]
    lookup_s, baseline_s = map(min, zip(*rounds, strict=True))
    return {"lookup_s": lookup_s, "baseline_s": baseline_s, "ratio": lookup_s / baseline_s}
