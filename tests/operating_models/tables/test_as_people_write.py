"""Files as people write them give what their clean twins give, or say why not."""

import gzip
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import command

import mse
from estimators.cpue.logbook import read_logbook
from estimators.data.series import read_series
from estimators.length_spr.data import read_catch_lengths
from operating_models.readers.at_age import read_quantities
from operating_models.tables import grids
from operating_models.tables.reading import Reading
from operating_models.tables.vocabulary import YEAR

pytestmark = pytest.mark.filterwarnings("error::operating_models.errors.InputWarning")

YEARS, CATCH, CPUE = range(2010, 2014), [620, 1240, 1830, 930], [10.3, 9.1, 8.8, 6.9]


@pytest.fixture
def save(tmp_path):
    """Text as a CSV file, or a dict of texts as the sheets of a workbook."""

    def save_(content, name="data"):
        if isinstance(content, str):
            (path := tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            return path
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, text in content.items():
            sheet = book.create_sheet(title)
            for cells in (line.split(",") for line in text.splitlines()):
                sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in cells])
        book.save(path := tmp_path / f"{name}.xlsx")
        return path

    return save_


def series(header="year,catch,cpue", row="{year},{t},{cpue}"):
    rows = [
        row.format(year=y, next=y - 1999, t=t, kg=t * 1000, kt=t / 1000, cpue=cpue)
        for y, t, cpue in zip(YEARS, CATCH, CPUE, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def is_clean(source):
    data = read_series(source, whole=True).observations
    assert (data.first_year, data.steps_per_year) == (2010, 1)
    np.testing.assert_allclose(data.catch.values, [CATCH])
    np.testing.assert_allclose([index.values[0] for index in data.indices], [CPUE])


def said(words):
    return pytest.warns(mse.InputWarning, match=words)


IN_KG, IN_KT = "{year},{kg},{cpue}", "{year},{kt},{cpue}"
SILENT = {
    "French": series("Année,Quantités débarquées (t),Indice d'abondance"),
    "Portuguese": series("Ano,Captura (mil t),Índice de abundância", IN_KT),
    "R's heading": series("year,Catch...000.t.,cpue", IN_KT),
    "glued unit": series("year,catchkg,cpue", IN_KG),
    "unit and footnote": series("year,Catch (kg) [1],cpue", IN_KG) + "(1) Preliminary\n",
    "row of units": series("year,catch,cpue\n,kg,kg/h", IN_KG),
    "unit in a title": "Cifras en kilogramos\n" + series(row=IN_KG),
    "units by row": series("year,catch,unit,cpue", "{year},{kg},kg,{cpue}").replace(
        "620000,kg", "620,t"
    ),
    "seasons": series("Temporada,catch,cpue", "{year}/{next},{t},{cpue}"),
    "dates": series(row="31/12/{year},{t},{cpue}"),
    "total": series() + "Total,4620,\n",
    "thousands": series("year;catch;cpue", "{year};{t:,};{cpue}").translate({44: ".", 46: ","}),
    "years across": ",2010,2011,2012,2013\nCatch,620,1240,1830,930\nCPUE,10.3,9.1,8.8,6.9\n",
    "a value a row": series("year,variable,value", "{year},Catch (kg),{kg}\n{year},CPUE,{cpue}"),
    "a sheet each": {
        "Léeme": "Datos de merluza",
        "Capturas": series("Año,kg", "{year},{kg}"),
        "CPUE": series("Año,CPUE", "{year},{cpue}"),
    },
}


@pytest.mark.parametrize("form", SILENT)
def test_an_ordinary_file_is_read_without_a_word(save, form):
    is_clean(save(SILENT[form]))


@pytest.mark.parametrize("last", ["TAC 2014,1500,", "Desv. est.,540,2.1", "a Provisional, 2013"])
def test_a_row_below_the_years_is_not_one_of_them(save, last):
    with said("line 6 is no data"):
        is_clean(save(series() + last + "\n"))


@pytest.mark.parametrize(
    "other", ["survey_month", "n_survey", "crucero_lances", "lnindex", "IndexLow"]
)
def test_what_is_told_of_an_index_is_not_fitted(save, other):
    with said(f"not used: {other}"):
        is_clean(save(series(f"year,catch,cpue,{other}", "{year},{t},{cpue},3")))


@pytest.mark.parametrize(
    ("content", "words", "way"),
    [
        (series("year,Desemb.,cpue"), "--column Desemb.=catch", {"columns": {"Desemb.": "catch"}}),
        (series("year,catch (Mt),cpue"), "--unit catch=t", {"units": {"catch": "t"}}),
        (
            {"Léeme": "Las capturas están en kg", "Datos": series(row=IN_KG)},
            "--unit catch=kg",
            {"units": {"catch": "kg"}},
        ),
        ({"Norte": series(), "Sur": series(row=IN_KG)}, "--sheet Norte", {"sheet": "Norte"}),
    ],
)
def test_each_message_shows_the_way_on(save, content, words, way):
    path = save(content)
    with pytest.raises((mse.InputError, mse.InputWarning), match=words):
        is_clean(path)
    is_clean(mse.Tables(path, **way))


def test_the_decimal_mark_can_be_stated(save):
    path = save("year;catch;cpue\n2010;1.240;3\n2011;2.500;2\n")
    with pytest.raises(mse.InputError, match=r"line 2: catch '1.240' is ambiguous.*--decimal ,"):
        read_series(path)
    for mark, first in ((",", 1240), (".", 1.24)):
        assert read_series(mse.Tables(path, decimal=mark)).observations.catch.values[0, 0] == first


def test_true_numbers_beside_texts_tell_their_size(save):
    book = openpyxl.load_workbook(path := save({"Hoja1": series()}))
    book.active["B2"], book.active["B4"], book.active["B5"] = "1.620", "1.830", "1.930"
    book.save(path)
    with said("'1.620' is read as 1620"):
        assert read_series(path).observations.catch.values.tolist() == [[1620, 1240, 1830, 1930]]


def test_the_account_has_every_sheet_row_and_column(save):
    text = "Merluza\n" + series("year,Desemb.,cpue,Puerto", IN_KG + ",Sur") + "Total,4620,\n"
    path = save({"Notas": "Datos de merluza", "Datos": text})
    tables = mse.Tables(path, columns={"Desemb.": "catch", "Puerto": None}, units={"catch": "kg"})
    is_clean(tables)
    assert {row[1]: row[2:4] for row in tables.account.itertuples(index=False)} == {
        "all of it": ("", ""),
        "row 1": ("", ""),
        "rows 3 to 6": ("data", ""),
        "row 7": ("", ""),
        "column 'year'": ("year", ""),
        "column 'Desemb.'": ("catch", "kg"),
        "column 'cpue'": ("index", ""),
        "column 'Puerto'": ("", ""),
    }
    assert tables.account.query("role == ''").note.str.len().all()
    with pytest.raises(mse.InputError, match="nothing is called 'Desemb'; there are 'year'"):
        is_clean(mse.Tables(path, columns={"Desemb": "catch"}))


def test_the_command_takes_what_python_takes(save):
    rows = "1,0.1,0,0.2,0.3\n2,0.5,1,1,0.3\n3,1.0,1,1,0.3\n"
    clean = command("reference-points", save("age,weight,maturity,selectivity,M\n" + rows))
    path = save("age,weight,Xx,selectivity,M\n" + rows)
    refused = command("reference-points", path, "--account")
    assert refused.status and "--column Xx=maturity" in refused.err and "column 'Xx'" in refused.err
    told = command("reference-points", path, "--column", "Xx=maturity")
    assert (clean.status, told.status) == (0, 0) and told.out == clean.out


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Mes", ["nov-16", "dic-16", "ene-17", "feb-17"]),
        ("Periodo", ["201611", "201612", "201701"]),
        ("year", ["201611", "201612", "201701"]),
        ("Date", ["Tue 15 November 2016", "Thu 15 December 2016", "Sun 15 January 2017"]),
    ],
)
def test_months_cross_the_new_year(save, header, times):
    rows = "".join(f"{time},{i}\n" for i, time in enumerate(times, 1))
    data = read_series(save(f"{header},cpue\n{rows}")).observations
    assert (data.first_year, data.steps_per_year) == (2016, 12)
    assert data.index().values[0, 10:13].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "Week,cpue\n2020-W52,1\n2020-W53,2\n2021-W01,3\n",
        "Semana,cpue\n51,1\n52,2\n1,3\n",
        "Fecha,cpue\n30/01/2020,1\n31/01/2020,2\n01/02/2020,3\n",
    ],
)
def test_periods_keep_their_order_and_say_what_was_assumed(save, text):
    with said("periods|starting again"):
        assert read_series(save(text)).observations.index().values.tolist() == [[1, 2, 3]]


def test_with_no_time_the_rows_are_periods(save):
    data = read_series(save("cpue,catch\n3,5\n2,5\n"))
    assert not data.dated and data.observations.index().values.tolist() == [[3, 2]]


def matrix(header, values):
    return f"{header}\n2010,{values}\n2011,{values}\n"


@pytest.mark.parametrize(
    "header",
    [
        "Year/Age,1,2,3+",
        "Ano,I,II,III+",
        ",X1,X2,X3.",
        "year,Age-1,Age-2,Age-3+",
        "Année,1 an,2 ans,3 ans et +",
    ],
)
def test_matrices_go_by_their_sheets_and_not_by_their_file(save, header):
    sheets = {
        "Hoja1": "Tabla 1. N at age\n" + matrix(header, "900,500,400"),
        "M": matrix(header, "0.3,0.2,0.2"),
        "Hoja3": "Madurez (%)\n" + matrix(header, "0,50,100"),
    }
    found, left = read_quantities(save(sheets, "cod_F_2020"))
    assert {name: q.values[0, 1, 0].tolist() for name, q in found.items()} == {
        "numbers": [900, 500, 400],
        "natural_mortality": [0.3, 0.2, 0.2],
        "maturity": [0, 0.5, 1],
    }
    assert not left and found["numbers"].ages.tolist() == [1, 2, 3]


def test_a_matrix_with_two_names_is_read_by_the_surer(save):
    with said("read as numbers, but is also called weight"):
        found, _ = read_quantities(save("Abundancia\n" + matrix("year,1,2,3", "9,5,4"), "pesos"))
    assert list(found) == ["numbers"]


@pytest.mark.parametrize("form", ["{0}-{1}", "{0}_{1}", "de {0} a {1}", "{0}≤L<{1}", '"[{0},{1})"'])
def test_length_classes_go_by_their_midpoints(save, form):
    method = mse.LengthSpr(linf=30, k=0.2, natural_mortality=0.3, maturity_length=(15, 18))
    rows = "".join(f"{form.format(low, low + 5)},{low}\n" for low in (10, 15, 20))
    clean = read_catch_lengths(save("length,2020\n12.5,10\n17.5,15\n22.5,20\n", "clean"), method)
    read = read_catch_lengths(save("Talla,2020\n" + rows), method)
    np.testing.assert_array_equal(read.length_bins, clean.length_bins)
    np.testing.assert_array_equal(read.catch.at_length, clean.catch.at_length)


def test_a_logbook_with_mixed_units_spellings_and_species(save):
    text = (
        "year,zona,captura,unidad,effort,especie\n"
        "2019,Concepción,600,kg,2,merluza\n2019,CONCEPCION,0.8,t,2,merluza\n2020,Sur,500,kg,1,jurel\n"
    )
    with said("the records of merluza, jurel are pooled"):
        records = read_logbook(save(text), None).records
    assert records.cpue.tolist() == [300, 400, 500]
    assert records.zone.tolist() == ["concepcion", "concepcion", "sur"]


def ods(path, rows):
    office = "urn:oasis:names:tc:opendocument:xmlns"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml",
            f'<office:document-content xmlns:office="{office}:office:1.0" '
            f'xmlns:table="{office}:table:1.0"><office:body><office:spreadsheet>'
            f'<table:table table:name="Hoja1">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods_and_xls(tmp_path):
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'.format
    spare = '<table:table-cell table:number-columns-repeated="16000"/>'
    rows = ("".join(map(cell, line.split(","))) + spare for line in series().splitlines())
    is_clean(
        ods(tmp_path / "a.ods", "".join(f"<table:table-row>{r}</table:table-row>" for r in rows))
    )
    xls = Path(__file__).parents[2] / "fixtures" / "survey.xls"
    with Reading(xls, {"year": YEAR}, quiet=True) as reading:
        index = reading.one("year").numbers("index")
    assert (len(index), index[0]) == (72, 164.94)


def test_formatted_empty_cells_far_to_the_right_do_not_count(save, monkeypatch):
    book = openpyxl.load_workbook(path := save({"Hoja1": series()}))
    for row in range(1, 6):
        book.active.cell(row, 16384).number_format = "0.00"
    book.save(path)
    monkeypatch.setattr(grids, "MAX_CELLS", 100)
    is_clean(path)


def test_a_small_file_of_30_million_cells_is_refused_unparsed(tmp_path):
    (packed := tmp_path / "a.csv.gz").write_bytes(
        gzip.compress((b"1," * 299 + b"1\n") * 1000) * 100
    )
    row = (
        '<table:table-row table:number-rows-repeated="30000"><table:table-cell '
        'table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
        "</table:table-row>"
    )
    for path in (packed, ods(tmp_path / "a.ods", row)):
        with pytest.raises(mse.InputError, match="passes the limit of 20,000,000 cells"):
            read_series(path)
