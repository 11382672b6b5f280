import pytest
from pytest import approx

from hapwatch.errors import InputError
from hapwatch.pcdb import Edition, average_sfp, efficiency
from tests.pcdb.editions import edition, factors, fan, heat_pump, heat_pump_465, table


def pump(row, format=464):
    return Edition(edition(table(362, format, row))).heat_pump(100001)


@pytest.mark.parametrize(
    "points,psr,factor,expected",
    [
        (((0.8, 426.3), (1.0, 422.3)), 0.8250966, 0.95, 404.5042),
        (((0.5, 350.3), (0.8, 344.0)), 0.6862911, 0.95, 329.0430),
        (((1.2, 253.9), (1.5, 229.2)), 1.40151, 1, 236.7616),
    ],
)
def test_efficiency_matches_the_sap_worksheets(points, psr, factor, expected):
    result = efficiency(pump(heat_pump(points=points)), psr)
    assert result.space * factor == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "psr,space,outside", [(0.1, 300, True), (0.5, 300, False), (1, 280, False), (9, 280, True)]
)
def test_at_and_beyond_the_ends_the_end_value_holds(psr, space, outside):
    assert efficiency(pump(heat_pump()), psr) == (space, 190, outside)


def test_water_efficiency_is_interpolated_where_it_is_listed_by_ratio():
    assert efficiency(pump(heat_pump_465(), 465), 0.75).water == approx(2 / (1 / 180 + 1 / 170))


def test_a_water_only_pump_has_no_space_efficiency():
    assert efficiency(pump(heat_pump(points=())), 1) == (None, 190, False)


def test_several_air_flows_need_a_choice():
    several = pump(heat_pump(points=((1, 300), (1, 310)), flows=(20, 40)))
    assert efficiency(several, 1, 40).space == 310
    for flow in (None, 30):
        with pytest.raises(InputError, match="20, 40 L/s"):
            efficiency(several, 1, flow)


def test_through_wall_fans_take_the_no_duct_factor():
    result = average_sfp(Edition(edition()), 500001, {1: 1, 6: 2}, "flexible")
    assert result.sfp == approx((0.3 * 13 * 1.5 + 0.15 * 16 * 1.1) / 29)


def test_untested_fans_count_in_the_flow_alone_only_when_asked():
    # A SAP 10 worksheet: 11.7205 W from seven fans of 71 L/s, divided by 92 L/s.
    sfp = 11.7205 / 71 / 1.25
    read = Edition(edition(table(322, 427, fan(sfps=(sfp, sfp))), table(329, 430, factors())))
    fans = {1: 3, 2: 4, 3: 1, 4: 1}
    result = average_sfp(read, 500001, fans, "rigid", count_untested=True)
    assert (round(result.sfp, 4), result.flow_l_s, result.untested) == (0.1274, 92, [3, 4])
    with pytest.raises(InputError, match="not tested in configuration 3"):
        average_sfp(read, 500001, fans, "rigid")
    with pytest.raises(InputError, match="at least one fan"):
        average_sfp(read, 500001, {3: 1}, "rigid", count_untested=True)
