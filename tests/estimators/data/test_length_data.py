import numpy as np
import pandas as pd
import pytest
from length_samples import BINS, LIFE, fishery

import mse
from estimators.data.lengths import read_tidy
from estimators.fitting.method import read_for
from estimators.length_spr.data import read_catch_lengths


def tidy(steps=1):
    """The totals and the lengths of a fishery, as two long tables."""
    data = fishery(steps, years=8, cv=0.2, samples=40).data
    totals, lengths = [], []
    for series in data.sources:
        about = {"source": series.name, "timing": series.timing}
        totals.append(
            pd.DataFrame({"time": data.time, "value": series.values[0], "cv": 0.2} | about)
        )
        if series.at_length is not None:
            keys = {"time": data.time.repeat(len(BINS)), "length": np.tile(BINS, data.steps)}
            about |= {"value": series.at_length.ravel(), "samples": 40}
            lengths.append(pd.DataFrame(keys | about))
    return data, pd.concat(totals, ignore_index=True), pd.concat(lengths, ignore_index=True)


def assert_same(read, data):
    assert (read.first_year, read.steps_per_year) == (data.first_year, data.steps_per_year)
    np.testing.assert_allclose(read.length_bins[: len(BINS)], BINS)
    for ours, given in zip(read.sources, data.sources, strict=True):
        assert (ours.name, ours.fishery, ours.timing) == (given.name, given.fishery, given.timing)
        np.testing.assert_allclose(ours.values, given.values)
        np.testing.assert_allclose(ours.cv, given.cv)
        assert (ours.at_length is None) == (given.at_length is None)
        if given.at_length is not None:
            np.testing.assert_allclose(ours.at_length[..., : len(BINS)], given.at_length)
            np.testing.assert_allclose(ours.length_samples, given.length_samples)


def read(source):
    return read_for(mse.CatchAtLength(**LIFE), source)[1]


@pytest.mark.parametrize("steps", [1, 4])
def test_one_long_table(steps):
    data, totals, lengths = tidy(steps)
    assert_same(read(pd.concat([totals, lengths], ignore_index=True)), data)


def test_a_folder_with_quarters_and_wide_lengths(tmp_path):
    data, totals, lengths = tidy(4)
    time = totals.pop("time")
    totals.assign(año=time // 1, trimestre=time % 1 * 4 + 1).to_csv(tmp_path / "a.csv", index=False)
    wide = lengths.pivot(index=["source", "time", "samples"], columns="length", values="value")
    wide.to_csv(tmp_path / "b.csv", sep=";", decimal=",")
    assert_same(read(tmp_path), data)
    fits = [mse.assess(mse.CatchAtLength(**LIFE), source) for source in (tmp_path, data)]
    np.testing.assert_allclose(fits[0].series["ssb"], fits[1].series["ssb"], rtol=1e-3)


FISH = "year,length\n2020,10\n2020,14.9\n2020,16\n2021,15\n2021,19\n2021,17\n2021,25\n"
TABLE = "year,source,length,value\n2000,catch,,5\n2001,catch,,6\n2001,catch,20,3\n2001,catch,22,4\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "2001,catch,,7\n", "line 6: catch is given twice for 2001"),
        (TABLE + "2001,Catch,22,1\n", "line 6: catch at length 22 is given twice"),
        (TABLE + "2003,catch,,7\n", "the catch of 2002 is missing"),
        (TABLE + "2001,catch,25,1\n", "evenly spaced"),
        (TABLE + "2001.37,survey,,1\n", "line 6: 2001.37 is not the start"),
        (TABLE + "2001,,,1\n", "line 6: the source is empty"),
        (TABLE + "2001,survey,,-1\n", "line 6: value must be at least 0"),
        (TABLE + "9001,survey,,1\n", "line 6: .* is a year wrong"),
        (TABLE.replace("catch", "trawl"), "no source is called catch"),
        ("year,source,value\n2000,catch,5\n", "no lengths"),
        ("year,catch\n2000,5\n", "no lengths"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, message):
    (path := tmp_path / "data.csv").write_text(text)
    with pytest.raises(mse.InputError, match=f"data.csv.*{message}"):
        read(path)


def catch_lengths(tmp_path, text, **settings):
    (path := tmp_path / "lengths.csv").write_text(text)
    return read_for(mse.LengthSpr(linf=30, **settings), path)[1]


@pytest.mark.parametrize(
    ("text", "first", "settings"),
    [
        ("12.5,2,0\n17.5,1,3\n27.5,0,1\n", 1, {}),
        ("Talla (cm);2020;2021\n12,5;2;\n17,5;1;3\n27,5;0;1\n", 2020, {}),
        ("12.5,2,0,\n17.5,1,3,\n27.5,0,1,\n", 1, {}),
        ("2020,2021,length\n2,0,12.5\n1,3,17.5\n0,1,27.5\n", 2020, {}),
        (",X2021,X2020\n12.5,0,2\n17.5,3,1\n27.5,1,0\n", 2020, {}),
        ("year,12.5,17.5,27.5\n2020,2,1,0\n2021,0,3,1\n", 2020, {}),
        ("year,length,count\n2020,12.5,2\n2020,17.5,1\n2021,17.5,3\n2021,27.5,1\n", 2020, {}),
        ("10,15\n14.9,19\n16,17\n,25\n", 1, {"bin_width": 5}),
        ("2020,2021\n10,15\n14.9,19\n16,17\n,25\n", 2020, {"bin_width": 5}),
        (FISH, 2020, {"bin_width": 5}),
    ],
)  # fmt: skip
def test_every_layout_of_the_catchs_lengths_reads_alike(tmp_path, text, first, settings):
    data = catch_lengths(tmp_path, text, **settings)
    assert data.first_year == first
    np.testing.assert_allclose(data.length_bins, np.arange(2.5, 43, 5))
    assert data.catch.at_length[0, :, :6].tolist() == [[0, 0, 2, 1, 0, 0], [0, 0, 0, 3, 0, 1]]
    assert data.catch.length_samples.tolist() == [3, 4]


def test_a_sample_counts_for_no_more_than_the_sample_size(tmp_path):
    data = catch_lengths(tmp_path, "10,900,0.25\n20,100,0.75\n", sample_size=60)
    assert data.catch.length_samples.tolist() == [60, 60]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("41,64\n35,57\n49,74\n", "line 2: .*give bin_width"),
        ("length,north,south\n10,1,2\n20,3,4\n", "a year of its own"),
        ("10\n20\n", "one column"),
        ("n/a,2,7\n20,3,4\n30,3,4\n", "must be a length, not 'n/a'"),
    ],
)
def test_other_layouts_are_refused(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=message):
        catch_lengths(tmp_path, text)


def write_dat(path, data, phase_of_f=2):
    def line(values):
        return " ".join(f"{v:.10g}" for v in values)

    catch, cpue, survey = (series.values[0] for series in data.sources)
    steps = range(1, data.steps + 1)
    rows = [[t, catch[t - 1], 0.05, cpue[t - 1], 0.3, survey[t - 1], 0.2, 60, 30] for t in steps]
    parts = [f"1 {data.steps}\n28\n0\n{len(BINS)}\n#Trim", *map(line, rows), line(BINS)]
    for series in (data.catch, data.indices[1]):
        parts += [str(data.steps), line(steps), *map(line, series.at_length[0])]
    parts += [
        f"0.6 1000\n24 28 {np.log(0.01)} 3\n0.3 0.5 0.5",
        "40 0.0875 12 0.5 0.06 0.125 1 1\n0.1 0.1 0.1 0.1 0.2 0.3 0.1 0.1\n-1 -1 -1 -1 4 -1 -1 -1",
        "24 4 1000\n0.5 0.5 0.5\n3 3 -1\n18 3 1000 0.8\n0.5 0.5 0.5 0.1\n3 3 -1 -1",
        f"2\n1 41\n1\n1\n1\n1\n4\n{phase_of_f}\n2\n-2\n1\n0\n1\n1\n20\n",
    ]
    path.write_text("\n".join(parts))
    return path


def test_a_mestock_file_brings_its_controls_and_settings_replace_them(tmp_path):
    truth = fishery(4, years=14, spread=0.0)
    path = write_dat(tmp_path / "made_up.dat", truth.data)
    fit = mse.assess(mse.CatchAtLength(first_year=2000, estimate={"linf": 0.05}), path)
    assert (fit.method.k, fit.method.fleet_blocks) == (0.35, (2000, 2010))
    assert {name for name, sd in fit.method.estimate.items() if sd} == {
        "linf", "sd_slope", "fleet_peak", "fleet_rise", "survey_peak", "survey_rise",
    }  # fmt: skip
    np.testing.assert_allclose(fit.series["ssb"], truth.ssb, rtol=0.02)
    cpue = fit.residuals.query("source == 'cpue'")
    np.testing.assert_allclose(cpue["residual"], np.log(cpue["observed"] / cpue["expected"]) / 0.3)
    assert mse.assess(mse.LengthSpr(), path).converged


def test_a_control_that_we_cannot_follow_is_refused(tmp_path):
    path = write_dat(tmp_path / "made_up.dat", fishery(4, years=14).data, phase_of_f=-1)
    with pytest.raises(mse.InputError, match="log_F cannot be held fixed"):
        mse.assess(mse.CatchAtLength(), path)


def test_catches_in_another_unit_are_converted_wherever_it_is_written():
    _, totals, lengths = tidy()
    both = pd.concat([totals, lengths])
    for table in (
        both.rename(columns={"value": "value (kt)"}),
        both.replace({"source": {"catch": "catch (kt)"}}),
    ):
        np.testing.assert_allclose(read(table).catch.values, 1000 * read(both).catch.values)
    with pytest.raises(mse.InputError, match="catches must be weights, not boxes"):
        read(both.rename(columns={"value": "value (boxes)"}))


def test_a_column_that_is_not_used_is_named():
    _, totals, lengths = tidy()
    with pytest.warns(mse.InputWarning, match="not used: sd"):
        read([totals.assign(sd=0.5), lengths])


def test_a_month_beside_its_quarter_sets_the_step():
    table = pd.DataFrame({"year": 2001, "quarter": 1, "month": 2, "length": [10, 11], "value": 5})
    data = read_tidy(table, None, None, 100)
    assert data.catch.at_length[0].sum(axis=1).tolist() == [0, 10]


@pytest.mark.parametrize("table", ["length,2001\n10,4\n11,6\n", "year,10,11\n2001,4,6\n"])
def test_a_title_above_length_frequencies(tmp_path, table):
    (tmp_path / "in.csv").write_text(f"Port samples\n\n{table}")
    data = read_catch_lengths(tmp_path / "in.csv", mse.LengthSpr(**LIFE))
    assert (data.first_year, data.catch.at_length.sum()) == (2001, 10)
