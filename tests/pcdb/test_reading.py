import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hapwatch.errors import FormatError, IncompleteError, InputError, UnsupportedError
from hapwatch.pcdb import Edition, Record, diff, lines
from tests.pcdb.editions import boiler, edition, fan, heat_pump, heat_pump_465, table

MIXED = edition(table(105, 210, boiler(1, "Wärme"), boiler(2, "A@", "Ö – x"))).replace(
    b"@", "ä–".encode()
)
TEXT = MIXED.decode("cp1252")


@pytest.mark.parametrize(
    "data",
    [
        MIXED,
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")),
        *(MIXED.replace(b"\r\n", end) for end in (b"\n", b"\r", b"\r\r\n", b",, \r\n")),
        TEXT.replace("Ã¤â€“", "ä–").encode(),
        MIXED.rstrip() + b"\x1a",
    ],
    ids=range(11),
)
def test_a_file_saved_another_way_reads_the_same(data):
    names = [(each.line, each.name) for each in Edition(data).records(105)]
    assert names == [(5, "Wärme Kettle"), (6, "Aä– Ö – x")]
    assert diff(Edition(MIXED), Edition(data)) == []


def test_a_file_cut_anywhere_is_incomplete():
    data = edition().rstrip()
    for length in range(len(data)):
        with pytest.raises(IncompleteError):
            Edition(data[:length])


def test_a_mention_of_the_closing_line_does_not_close_the_file():
    with pytest.raises(IncompleteError):
        Edition(edition().replace(b"$999", b"# ends with $999"))


@pytest.mark.parametrize("data", [b"a,b\r\n$999", b"PK\3\4", b"$001,1,2024,13,40\n$999"])
def test_another_kind_of_file_is_unsupported(data):
    with pytest.raises(UnsupportedError, match="not a PCDB file"):
        Edition(data)


@pytest.mark.parametrize("filler,count", [(b"#", lines.MOST_BYTES), (b"\n", lines.MOST_LINES)])
def test_a_file_over_the_limit_is_refused(filler, count):
    with pytest.raises(FormatError, match="limit"):
        Edition(filler * count + edition())


@pytest.mark.parametrize("text", ["", ">70kW", "current", "nan", "1e999", "1_0"])
def test_a_field_without_a_number_keeps_its_text(text):
    record = Edition(edition(table(105, 210, boiler(at={22: text, 25: " 88 "})))).boiler(98)
    assert (record.output_kw, record.text("output_kw")) == (None, text)
    assert record.winter_efficiency == 88


def test_sections_merge_and_ids_belong_to_their_table():
    short = '000007,,0,,,Acme,16" Inset'
    tables = table(105, 210, boiler(98)), table(102, 207, "000098,Maker"), table(105, 210, short)
    read = Edition(edition(*tables))
    assert read.find(102, 98).fields == ["000098", "Maker"]
    assert read.boiler("000098").brand == read.boiler("98").brand == "Acme"
    assert (read.boiler(7).raw, read.boiler(7).winter_efficiency) == (short, None)
    assert [(t["table"], t["rows"]) for t in read.summary()["tables"]] == [(102, 1), (105, 2)]


def test_an_unknown_format_stays_raw():
    read = Edition(edition(table(105, 299, boiler()), table(362, 499, heat_pump())))
    assert [type(read.records(each)[0]) for each in (105, 362)] == [Record, Record]
    with pytest.raises(InputError, match="Format 499 of table 362"):
        read.heat_pump(100001)


def test_the_sap_10_layouts_are_typed_and_marked_unverified():
    tables = (
        table(105, 299, boiler(width=76)),
        table(362, 465, heat_pump_465()),
        table(322, 428, fan(format=428)),
        table(329, 432, "2,1.5,1.25,1.1"),
    )
    read = Edition(edition(*tables))
    assert read.boiler(98).winter_efficiency == 88.5
    assert read.heat_pump(100001).output_kw == 5.1
    assert [group.sfp for group in read.fan(500001).groups[0]] == [0.3, 0.2, None, None, 0.25, 0.15]
    assert read.in_use_factors(2).no_duct == 1.1
    assert not any(read.records(each)[0].layout.verified for each in read.formats)


@pytest.mark.parametrize(
    "bad,cause",
    [
        ("rubbish", "does not start with an id"),
        ("100002,1", "ends too early"),
        (heat_pump(100002)[:-10], "ends before its last group"),
        (heat_pump(100002).replace("Air", "Air, Mk 2"), "too many fields"),
        (heat_pump(100001, water=1), "already has the id 100001, on line 5"),
        ("$36x", "without its number and format"),
    ],
)
def test_a_bad_row_is_reported_by_line_and_loses_no_other(bad, cause):
    read = Edition(edition(table(362, 464, heat_pump(), bad), table(362, 464, heat_pump(100003))))
    [problem] = read.summary()["problems"]
    assert problem["line"] == 6
    assert cause in problem["message"]
    assert read.heat_pump(100003).output_kw == 5.1


def test_stray_rows_are_reported():
    data = edition(["stray"], table(105, 210, boiler())) + edition()
    assert [problem.line for problem in Edition(data).problems] == [3, 10]


@given(st.integers(50, len(edition())), st.integers(0, 30), st.binary(max_size=6))
def test_damage_that_still_opens_can_be_summarised_and_compared(start, length, junk):
    data = edition()[:start] + junk + edition()[start + length :]
    with contextlib.suppress(FormatError):
        read = Edition(data)
        assert read.summary()["revision"] == 1
        assert diff(read, Edition(data)) == []
        assert len(diff(read, Edition(edition()))) == len(diff(Edition(edition()), read))
