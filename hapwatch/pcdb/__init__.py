"""BRE's Product Characteristics Database (PCDB), read-only."""

from hapwatch.pcdb.calculations import AverageSfp, Efficiency, average_sfp, efficiency
from hapwatch.pcdb.compare import diff
from hapwatch.pcdb.edition import Edition, open_pcdb
from hapwatch.pcdb.records import Boiler, Fan, HeatPump, InUseFactors, Record

__all__ = [
    "AverageSfp",
    "Boiler",
    "Edition",
    "Efficiency",
    "Fan",
    "HeatPump",
    "InUseFactors",
    "Record",
    "average_sfp",
    "diff",
    "efficiency",
    "open_pcdb",
]
