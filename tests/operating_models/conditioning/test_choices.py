"""The curve, the years of recruitment and the limit of an import that has none."""

import numpy as np
import pytest
from assessments import assessment, write_suite
from helpers import command, make_stock

import mse
from operating_models.conditioning.choices import with_choices
from validation.imports import load_quietly

A = assessment()
pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


@pytest.fixture
def suite(tmp_path):
    return write_suite(tmp_path / "cod", A)


def test_the_years_of_recruitment_set_its_level(suite):
    stock = mse.load_stock(suite, curve="constant", recruitment_years=(2007, 2012))
    assert stock.recruitment.curve.r0 == pytest.approx(A.n[6:, 0].mean())
    assert "constant recruitment" in stock.source and "2007-2012" in stock.source


@pytest.mark.parametrize("curve", ["Beverton Holt", mse.Ricker, "hockey_stick"])
def test_a_limit_in_tonnes_holds_whatever_the_curve(suite, curve):
    limit = 0.9 * mse.load_stock(suite).history().ssb.min()
    stock = mse.load_stock(suite, curve=curve, limit_tonnes=limit)
    assert stock.limit == mse.Tonnes(limit)
    if curve == "hockey_stick":
        assert stock.recruitment.curve.hinge * stock.reference_points("b0").b0[0] == pytest.approx(
            limit
        )
        assert stock.recruitment.curve.r0 == pytest.approx(A.n[1:, 0].mean())


def test_a_hockey_stick_is_recovered_from_its_own_recruits():
    biology = mse.Biology(ages=[1, 2], natural_mortality=0.1, weight=1.0, maturity=[1, 0])
    # Only the recruits spawn, so each year's are the next year's parents.
    biology = mse.Biology(**{**vars(biology), "fecundity": 2.0})
    recruits = np.minimum(10 * 2.0 ** np.arange(8), 200)
    stock = mse.Stock(
        name="s", first_year=2000, biology=biology, initial_numbers=0.0, recruits=recruits,
        fleets=(mse.Fleet(fishing=np.full(8, 0.1), selectivity=1.0),),
        recruitment=mse.Recruitment(mse.ConstantRecruitment(1.0)),
    )  # fmt: skip
    curve = with_choices(stock, curve="hockey-stick").recruitment.curve
    assert (curve.r0, curve.hinge) == pytest.approx((200, 0.5), rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "shepard"}, "curve must be one of"),
        ({"curve": "constant", "steepness": 0.8}, "has a steepness"),
        ({"limit_tonnes": 1e12}, "must be below B0"),
        ({"recruitment_years": (1900, 1950)}, "0 in 1900-1950"),
        ({"recruitment_years": ("a", "b")}, "must be a number"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(mse.InputError, match=message):
        with_choices(make_stock(), **options)


def test_the_command_says_what_was_assumed(suite):
    ran = command("stock", suite, "--curve", "ricker", "--recruitment-years", 2003, 2010)
    said = " ".join(ran.out.split())
    assert "Ricker steepness 0.75 assumed" in said and "2003-2010; limit assumed" in said


@pytest.mark.outside_data
def test_cod_is_warned_of_a_limit_that_it_never_reached(outside):
    with pytest.warns(mse.InputWarning, match="times its highest .* limit_tonnes"):
        mse.load_stock(outside / "ices_sam_nscod")
    stock = load_quietly(outside / "ices_sam_nscod", curve="hockey-stick", limit_tonnes=107_000)
    assert "limit given: 107,000 t" in stock.source
