"""The difference between two editions, as people read it."""

import pytest

from tests.pcdb.editions import boiler, edition, table
from tests.screen import on_screen

DIFF = ("diff", "pcdb1.dat", "pcdb2.dat")


@pytest.fixture(autouse=True)
def editions(tmp_path):
    old = edition(table(102, 1, "000098,Acme"), table(105, 210, boiler(97), boiler(98)))
    boilers = [boiler(98, winter="90", final="2020"), *map(boiler, range(100, 160))]
    new = edition(
        table(11, 1, "000098,001,Amended"),
        table(102, 1, "000098,Acme Ltd", "000007,Other"),
        table(105, 210, *boilers),
    )
    (tmp_path / "pcdb1.dat").write_bytes(old)
    (tmp_path / "pcdb2.dat").write_bytes(new)


def test_counts_come_first_and_products_before_the_rest(cli):
    lines = [" ".join(line.split()) for line in cli(*DIFF).out.splitlines()]
    assert lines[3] == "Table Holds Added Withdrawn Changed"
    assert lines[5:8] == [
        "105 Gas and oil boilers 60 1 1",
        "102 Boiler manufacturers 1 0 1",
        "11 Database amendments 1 0 0",
    ]
    assert "000159 Acme Kettle added" in lines
    assert lines[-1] == "000098 added 001,Amended"


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        (["--id", "98"], {"table 105"}),
        (["--id", "98", "--table", "102"], {"table 102"}),
        (["--table", "Boilers,amendments"], {"table 105", "table 11"}),
    ],
)
def test_an_id_alone_means_a_product(cli, options, kinds):
    assert {each["kind"] for each in cli(*DIFF, *options, "--json").json} == kinds


def test_a_manufacturers_id_does_not_pass_for_a_product_that_stayed(cli):
    assert "the id 7 among its products" in cli(*DIFF, "--id", "7").err


@pytest.mark.posix
def test_a_terminal_gets_what_can_be_read_and_the_way_to_the_rest(cli):
    whole = on_screen(80, *DIFF)
    assert len(whole) < 15 and "--table 105" in whole[-2] and "> changes.txt" in whole[-1]
    assert "These are the first 50 of 63 differences." in on_screen(80, *DIFF, "--table", "105")
