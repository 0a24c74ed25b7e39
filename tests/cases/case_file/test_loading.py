import pytest

from cases import load_case
from cases.case_file.overrides import parse_overrides
from cases.cli.named_models import models_named
from forecasting import InputError

MANY_MISTAKES = """
format = 7
[markt]
zone = "ES"
[market]
zone = "ESP"
day = "2025-02-30"
[prices]
files = ["absent.csv"]
[forecast]
member = 3
[scenarios]
method = "intervall"
count = 0
[[units]]
name = "T1"
p_min_mw = 500
p_max_mw = 400
linear_cost_eur_mhw = 40
commitment = "onn"
[[units]]
name = "T1"
p_min_mw = true
p_max_mw = "large"
linear_cost_eur_mwh = nan
quadratic_cost_eur_mw2h = -1
commitment = [1, 2]
[[contracts]]
power_mw = 10
price_eur_mwh = 50
units = ["t1"]
"""
EXPECTED = [
    "format = 7: this version of gencobid reads format 1",
    """markt = {"zone": "ES"}: unknown key; did you mean 'market'?""",
    """market.zone = "ESP": unknown zone 'ESP'; did you mean 'ES'?""",
    """market.day = "2025-02-30": '2025-02-30' is not a day""",
    "there is no file",
    "forecast.member = 3: unknown key; did you mean 'members'?",
    """scenarios.method = "intervall": is not known; did you mean 'interval'?""",
    "scenarios.count = 0: should be greater than or equal to 1",
    "units.T1.p_max_mw = 400: is below p_min_mw, which is 500",
    "units.T1.linear_cost_eur_mhw = 40: unknown key; did you mean 'linear_cost_eur_mwh'?",
    """= "onn": should be "on", "off", "optimise" or a list of 0 and 1; did you mean 'on'?""",
    "units.T1.p_min_mw = true: should be a number",
    'units.T1.p_max_mw = "large": should be a number',
    "units.T1.linear_cost_eur_mwh = NaN: should be a finite number",
    "units.T1.quadratic_cost_eur_mw2h = -1: makes the cost non-convex",
    "units.T1.commitment = [1, 2]: should hold only 0 and 1, but entry 2 is 2",
    'units.T1.name = "T1": 2 units have this name',
    "contracts[1].name: is missing",
    """contracts[1].units = "t1": no unit has this name; did you mean 'T1'?""",
]


def error_of(path, overrides=None):
    with pytest.raises(InputError) as failure:
        load_case(path, overrides)
    return str(failure.value)


def test_every_mistake_is_listed_once(tmp_path):
    (tmp_path / "c.toml").write_text(MANY_MISTAKES)
    message = error_of(tmp_path / "c.toml")
    assert [line for line in EXPECTED if line not in message] == []
    assert f"c.toml: {len(EXPECTED)} errors" in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = ", "is not valid TOML"),
        ("", "units: is missing"),
        ("", "prices.files: is missing"),
        ("units = []", "units: is missing; a case needs them"),
        ("units = [1]\nmarket = 2\nforecast = 3\nprices = 4", "units[1] = 1: should be a table"),
        ('[units]\nname = "A"', "should be a list"),
        ('[forecast]\nmodel = "tsaf"', "did you mean 'tsfa'?"),
        ("[market]\nday = 20250211", "is not a day"),
    ],
)
def test_files_of_the_wrong_shape_get_a_message(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    assert message in error_of(tmp_path / "c.toml")


def test_overrides_reach_units_sections_and_model_options(example):
    assignments = [
        "units.peaker.commitment=on",
        "units.ccgt-bay.p_max_mw=300",
        'contracts.quarter-1.units=["ccgt-bay"]',
        "solver.gap=1e-4",
        "market.day=2026-03-01",
        "factors=2",
    ]
    case = load_case(example, parse_overrides(assignments))
    assert (case.units[5].commitment, case.units[1].p_max_mw) == ("on", 300)
    assert case.contracts[1].units == ("ccgt-bay",)
    assert (case.solver.gap, str(case.market.day), case.forecast.factors) == (1e-4, "2026-03-01", 2)


def test_a_name_with_a_dot_can_be_overridden(example):
    example.write_text(example.read_text().replace("peaker", "GT 1.2"))
    assert load_case(example, {"units.GT 1.2.p_max_mw": 99}).units[5].p_max_mw == 99


def test_wrong_overrides_are_listed_with_the_other_errors(example):
    message = error_of(example, {"units.peker.p_max_mw": 1, "units.peaker": 1, "risk.level": 0.9})
    assert "has no 'peker'; did you mean 'peaker'?" in message
    assert "write it as units.NAME.KEY" in message
    assert "risk.level = 0.9: unknown key; did you mean 'cvar_level'?" in message
    with pytest.raises(InputError, match="write it as key=value"):
        parse_overrides(["factors"])


def test_names_and_values_may_hold_an_equals_sign():
    assignments = [
        "prices.files=year=2026/p.csv",
        "units.=A1.p_max_mw = 5",
        "risk={cvar_level=0.9}",
    ]
    assert parse_overrides(assignments) == {
        "prices.files": "year=2026/p.csv",
        "units.=A1.p_max_mw": 5,
        "risk": {"cvar_level": 0.9},
    }


def test_a_different_quantity_is_not_offered_as_a_spelling(example):
    message = error_of(example, {"units.peaker.water_value": 1, "log_shift": 5})
    assert "did you mean" not in message
    assert 'forecast.log_shift = 5: has no effect without transform = "log"' in message


def test_every_valid_name_is_used_in_errors(example):
    name = "GT\N{NO-BREAK SPACE}1"
    message = error_of(example, {"units.peaker.p_max_mw": 1, "units.peaker.name": name})
    assert f"units.{name}.p_max_mw = 1" in message


def test_a_model_named_in_two_ways_is_refused():
    with pytest.raises(InputError, match="--set model=tsfa: leave it out"):
        models_named(["naive"], ["model=tsfa"])
