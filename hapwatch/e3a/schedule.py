"""A schedule: eight daily profiles, and a calendar that picks one for each day type and month."""

from hapwatch.e3a.fields import Choice, Integers, Record, Text, Texts

PROFILES = frozenset(range(1, 9))


class Schedule(Record):
    kind, size = "schedule", 792
    name = Text(0, 30)
    type = Choice(30, "Type", {0: "fractional", 1: "fan and thermostat"})
    profile_names = Texts(32, 8, 20, "Profile names")
    hours = Integers(192, 24 * 8, "Hourly values")
    calendar = Integers(576, 9 * 12, "Calendar")


class DefaultSchedule(Schedule):
    """Record 0, from which HAP makes new schedules."""

    kind = "default schedule"
