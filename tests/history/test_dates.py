import time
from datetime import datetime

import pytest

from hapwatch.errors import InputError
from hapwatch.history.dates import local_time, parse_period

NOW = datetime(2024, 5, 31, 10, 20, 30)  # A Friday.


def local(typed):
    return tuple(map(local_time, parse_period(typed, NOW)))


@pytest.mark.parametrize(
    "typed",
    [
        *("2024-03-25", "2024/3/25", "2024.03.25", "20240325", "25/03/2024", "3/25/2024"),
        *("25.3.2024", "25-03-2024", "25 March 2024", "March 25, 2024", "25th of mar 2024"),
        *("25-Mar-2024", "25 de Março de 2024", "25 mar", "Mon 25 Mar 2024", " '25/3' "),
    ],
)
def test_a_day_in_the_usual_spellings(typed):
    assert local(typed) == ("2024-03-25 00:00:00", "2024-03-25 23:59:59")


@pytest.mark.parametrize(
    ("typed", "first", "last"),
    [
        ("2023", "2023-01-01 00:00:00", "2023-12-31 23:59:59"),
        ("2024-02", "2024-02-01 00:00:00", "2024-02-29 23:59:59"),
        ("02/2024", "2024-02-01 00:00:00", "2024-02-29 23:59:59"),
        ("December", "2023-12-01 00:00:00", "2023-12-31 23:59:59"),
        ("2024-03-05 14:30", "2024-03-05 14:30:00", "2024-03-05 14:30:59"),
        ("5 March 2024, 2:30 PM", "2024-03-05 14:30:00", "2024-03-05 14:30:59"),
        ("2024-03-05T14:30:07", "2024-03-05 14:30:07", "2024-03-05 14:30:07"),
        ("yesterday at 12am", "2024-05-30 00:00:00", "2024-05-30 00:00:59"),
        ("9h15", "2024-05-31 09:15:00", "2024-05-31 09:15:59"),
        ("2 hours ago", "2024-05-31 08:20:30", "2024-05-31 08:20:30"),
        ("now", "2024-05-31 10:20:30", "2024-05-31 10:20:30"),
    ],
)
def test_a_period_is_as_long_as_its_last_part(typed, first, last):
    assert local(typed) == (first, last)


@pytest.mark.parametrize(
    ("typed", "day"),
    [
        ("Today", "2024-05-31"),
        ("yesterday", "2024-05-30"),
        ("3 weeks ago", "2024-05-10"),
        ("7d", "2024-05-24"),
        ("last week", "2024-05-24"),
        ("3 months ago", "2024-02-29"),
        ("a year ago", "2023-05-31"),
        ("monday", "2024-05-27"),
        ("last friday", "2024-05-24"),
        ("3/3/2024", "2024-03-03"),
    ],
)
def test_days_counted_back(typed, day):
    assert local(typed)[0] == f"{day} 00:00:00"


def test_a_time_with_its_zone_is_not_local():
    assert parse_period("2024-03-05T14:30:07Z").first == "2024-03-05T14:30:07Z"
    assert parse_period("2024-03-05T14:30:07.250+02:00").last == "2024-03-05T12:30:07Z"


@pytest.mark.posix
def test_a_day_is_the_users_day_even_when_the_clocks_change(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        period = parse_period("2024-03-10")
    time.tzset()
    assert period == ("2024-03-10T05:00:00Z", "2024-03-11T03:59:59Z")


@pytest.mark.parametrize("typed", ["05/03/2024", "5.3.2024", "03-05-2024"])
def test_day_and_month_are_never_guessed(typed):
    with pytest.raises(InputError, match="ambiguous") as caught:
        parse_period(typed)
    assert "2024-03-05" in str(caught.value)
    assert "2024-05-03" in str(caught.value)


@pytest.mark.parametrize(
    "typed",
    [
        *("soon", "", "25/03/24", "2024-02-30", "2024-13-01", "31/31/2024", "2024-03-05 25:00"),
        *(
            "3 m",
            "12",
            "0001-01-01",
            "9999 years ago",
            "2024-03-05 13pm",
            "march 14:30",
            "0/5/2024",
        ),
    ],
)
def test_what_is_no_date_is_refused_by_name(typed):
    with pytest.raises(InputError, match=f'"{typed}"'):
        parse_period(typed, NOW)
