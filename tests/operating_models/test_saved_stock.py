import io
import json
import sys
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace

import numpy as np
import pytest
from helpers import FIXTURES, make_stock, run_loop

import mse
from operating_models.deviations import Deviations
from operating_models.readers import saved
from operating_models.simulation.inputs import Origin
from operating_models.simulation.operating_model import resolve
from operating_models.stock_recruit import Curve
from operating_models.stocks import SHIPPED

FIXTURE = FIXTURES / "version-1.stock"


def assert_same(a, b):
    if is_dataclass(a):
        assert type(a) is type(b)
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, Mapping):
        assert list(a) == list(b)
        assert_same(list(a.values()), list(b.values()))
    elif isinstance(a, tuple | list):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b)


def full_stock(deviations=None):
    stock = make_stock(steps=4, sexes=2, fleets=2, years=3)
    gaps = np.where(np.arange(12) % 4, np.nan, 5.0)
    return replace(
        stock,
        name="merluza común",
        recruitment=replace(stock.recruitment, deviations=deviations or mse.Lognormal(0.4)),
        process_error=mse.by([1.0, 0.9, 1.1], "year"),
        observations=mse.Observations(
            2000,
            mse.Series(np.arange(12.0), name="catch", at_age=np.ones((12, 8))),
            (mse.Series(gaps, name="survey"),),
            steps_per_year=4,
        ),
        origin=Origin("a test", {"ssb": gaps}, ("areas",)),
        recent_years=(np.int64(2001), 2002),
    )


def edited(path, edit, **members):
    with zipfile.ZipFile(path) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(contents["stock.json"])
    edit(index)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (contents | {"stock.json": json.dumps(index)} | members).items():
            archive.writestr(name, data)
    return path


@pytest.fixture
def path(tmp_path):
    make_stock(years=3).save(tmp_path / "a.stock")
    return tmp_path / "a.stock"


@pytest.mark.parametrize(
    "deviations",
    [
        mse.Regression(0.5, 0.3),
        mse.Resampled((2000, 2001), block=2),
        mse.Regimes([1, 2], [5, 9], 1, mse.Lognormal(0.2, 0.1)),
    ],
    ids=lambda d: type(d).__name__,
)
def test_every_field_comes_back_and_the_loop_runs_the_same(tmp_path, deviations):
    stock = full_stock(deviations)
    stock.save(tmp_path / "a.stock")
    loaded = saved.read_stock(tmp_path / "a.stock")
    assert_same(stock, loaded)
    procedure = mse.Procedure(mse.ConstantCatch(500.0))
    assert_same(run_loop(stock, procedure), run_loop(loaded, procedure))


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_stock_can_be_saved(tmp_path, name):
    stock = mse.load_stock(name)
    stock.save(tmp_path / "a")
    assert saved.recognises(tmp_path / "a")
    assert_same(stock, saved.read_stock(tmp_path / "a"))


def test_a_stock_under_stress_can_be_saved(tmp_path):
    stock = mse.stresses.RecruitmentFailure()(make_stock())
    stock.save(tmp_path / "a.stock")
    assert_same(stock, saved.read_stock(tmp_path / "a.stock"))


def test_all_our_curves_and_deviations_are_listed():
    modules = [m for name, m in sys.modules.items() if name.startswith("operating_models.")]
    ours = {
        kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and is_dataclass(kind) and not kind.__name__.startswith("_")
        if {Deviations, Curve} & set(kind.__mro__[1:])
    }
    assert {mse.Lognormal, mse.Ricker} <= ours <= set(saved.CLASSES.values())


def test_a_file_of_version_1_opens_for_good():
    """Never write this fixture again. Its 100 recruits a year halve each year, unfished."""
    stock = saved.read_stock(FIXTURE)
    assert (stock.name, stock.first_year, stock.last_year) == ("tiny", 2020, 2022)
    assert resolve(stock).references["b0"] == pytest.approx(50 * 2 + 50 * 3)
    assert stock.history().ssb[0] == pytest.approx(250)
    assert stock.fleets[0].fishing.tolist() == [[0.1, 0.2, 0.3]]
    assert stock.recruitment.deviations == mse.Lognormal(0.5, 0.25)
    assert_same(stock.observations.index("survey").values, np.array([[3.0, np.nan, 2.0]]))


def test_fields_added_later(path):
    def later(index, used=False):
        index["stock"]["fields"]["tides"] = {"class": "Tides", "fields": {}}
        index["stock"]["at_default"] = [] if used else ["tides"]
        index["stock"]["fields"].pop("max_f", None)
        index["written_by"] = "a later release"

    assert saved.read_stock(edited(path, later)).max_f == 3
    with pytest.raises(mse.InputError, match=r"a\.stock: stock sets tides.*upgrade"):
        saved.read_stock(edited(path, lambda index: later(index, used=True)))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda i: i.update(version=2), "version 2.*upgrade"),
        (lambda i: i.update(format="other"), "its format is 'other'"),
        (lambda i: i.update(stock=3), "holds no stock"),
        (lambda i: i["stock"].update({"class": "pathlib.Path"}), "does not know"),
        (lambda i: i["stock"]["fields"].update(max_f=-1), "max_f must be above 0"),
        (lambda i: i["stock"]["fields"].update(biology=1), "damaged"),
        (lambda i: i["stock"]["fields"].pop("fleets"), "damaged.*fleets"),
        (lambda i: i["stock"]["fields"].update(recruits={"array": "arrays/0.npy"}), "twice"),
    ],
)
def test_a_wrong_index_is_refused(path, edit, message):
    with pytest.raises(mse.InputError, match=rf"a\.stock: .*{message}"):
        saved.read_stock(edited(path, edit))


def test_a_pickled_array_is_refused(path):
    data = io.BytesIO()
    np.save(data, np.array([{}], dtype=object))
    with pytest.raises(mse.InputError, match="does not hold numbers"):
        saved.read_stock(edited(path, lambda _: None, **{"arrays/0.npy": data.getvalue()}))


def test_a_damaged_file_is_refused_or_unharmed(path):
    whole, stock, random = path.read_bytes(), saved.read_stock(path), np.random.default_rng(1)
    for size in range(0, len(whole), 97):
        path.write_bytes(whole[:size])
        with pytest.raises(mse.InputError, match="cut off"):
            saved.read_stock(path)
    for place in random.integers(len(whole), size=200):
        data = bytearray(whole)
        data[place] ^= 1 << random.integers(8)
        path.write_bytes(data)
        try:
            loaded = saved.read_stock(path)
        except mse.InputError:
            continue
        assert_same(stock, loaded)


def test_the_size_limit(path, monkeypatch):
    monkeypatch.setattr(saved, "MAX_BYTES", 1000)
    with pytest.raises(mse.InputError, match="limit"):
        saved.read_stock(path)


def test_a_users_own_class_is_refused_and_the_old_file_stays(path):
    @dataclass(frozen=True)
    class Mine(mse.Lognormal):
        pass

    before = path.read_bytes()
    with pytest.raises(mse.InputError, match=r"stock\.recruitment\.deviations: Mine is not"):
        full_stock(Mine(0.3)).save(path)
    assert path.read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(mse.InputError, match="No space left"):
        full_stock().save(path)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_a_place_that_cannot_be_written(tmp_path):
    for place in (tmp_path, tmp_path / "missing" / "a.stock"):
        with pytest.raises(mse.InputError, match="cannot write"):
            make_stock().save(place)
