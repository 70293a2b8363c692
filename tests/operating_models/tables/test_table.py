import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse import InputError, InputWarning
from operating_models.tables import grids
from operating_models.tables.reading import Reading
from operating_models.tables.text import read_start, read_text
from operating_models.tables.times import years_of
from operating_models.tables.vocabulary import AGE, CATCH, YEAR

COLUMNS = {"year": YEAR, "age": AGE, "catch": CATCH}
CLEAN = "year,age,catch\n1990,12,1234.5\n1991,13,0.25\n"
SPANISH = "Año;Edad;Captura (t)\r\n1990;12;1.234,5\r\n1991;13+;0,25\r\n"


def read(source):
    with Reading(source, COLUMNS) as reading:
        table = reading.one(*COLUMNS)
        table.check_unique(year=years_of(table))
        columns = years_of(table), table.ages(), table.numbers("catch", at_least=0)
    return [column.tolist() for column in columns]


def catches(source):
    with Reading(source, COLUMNS, quiet=True) as reading:
        return reading.one("catch").numbers("catch", missing=True)


def saved(tmp_path, content):
    path = tmp_path / "catch.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        for name, cells in sheets.items():
            pd.DataFrame(cells).to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


CELLS = [
    ["Landings", None, None],
    [None] * 3,
    ["Año", "Edad", "Captura"],
    [1990, 12, 1234.5],
    [1991, "13+", 0.25],
]
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": SPANISH.encode("utf-16"),
    "utf-16 with no mark": SPANISH.encode("utf-16-be"),
    "windows-1252": SPANISH.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  year  age catch\n  1990   12 1234.5\n  1991   13 0.25\n",
    "old mac": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "title": "Catch by year and age, in tonnes; v2\nYear:,2020\n\n" + CLEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": ",year,age,catch,\n,1990,12,1234.5,\n,1991,13,0.25,\n",
    "quotes": '"year", "age" ,"catch"\n"1990","12","1,234.5"\n"1991","13","0.25"',
    "quoted decimal commas": 'year,age,catch\n1990,12,"1234,5"\n1991,13,"0,25"\n',
    "spaced thousands": "year;age;catch\n1990;12;1\u00a0234,5\n1991;13;2,5E-1\n",
    "declared": "sep=;\n" + SPANISH,
    "notes": "# by year\n" + CLEAN.replace("\n1991", "\n# revised\n1991") + "Fuente: puerto\n",
    "row names": '"","year","age","catch"\n"1",1990,12,1234.5\n"2",1991,13,0.25\n',
    "excel": workbook(notes=[["Read me"]], data=CELLS),
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_clean_result(tmp_path, form):
    assert read(saved(tmp_path, SAME[form])) == [[1990, 1991], [12, 13], [1234.5, 0.25]]


def test_a_dataframe_with_a_named_index():
    frame = pd.read_csv(io.StringIO(CLEAN)).set_index(["year", "age"])
    assert read(frame) == [[1990, 1991], [12, 13], [1234.5, 0.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year\tage\tcatch\n1990\t1\t1,234\n", "line 2: catch '1,234' is ambiguous.*--decimal"),
        ("year;age;catch\n1990;1;1,234\n1991;2;7\n", "line 2: .* ambiguous"),
        ("year;age;catch\n1990;1;7\n1991;2;1.234\n", "line 3: .* ambiguous"),
        ("year,age,catch\n1990,1.5,620\n1991,2.5,1.240\n", "line 3: .* ambiguous"),
        ("year;age;catch\n1990;1;0,5\n1991;2;1.5\n", "line 3: .* changes the decimal mark"),
        (CLEAN.replace("0.25", "-3"), "line 3: catch must be at least 0, not '-3'"),
        (CLEAN.replace("0.25", ""), "line 3: catch must be a number, not an empty cell"),
        (CLEAN.replace("0.25", "1e999"), "line 3: catch must be a number"),
        (CLEAN.replace("0.25", "1_0"), "line 3: catch must be a number"),
        (CLEAN.replace("1991", "1990.0"), "line 3: year 1990 is repeated from line 2"),
        (CLEAN.replace("1991", "1991.5"), "line 3: year must be a whole number"),
        (CLEAN.replace(",12,", ",12+,"), "line 2: age must be the oldest"),
        (CLEAN.replace("1234.5", "1,234.5"), "line 2: 4 cells, .* comma in a number"),
        (CLEAN[:-6], "line 3: 2 cells, .* cut off"),
        (CLEAN + '1992,1,"4', "line 4: a quote is misplaced or the file is cut off"),
        (CLEAN.replace("catch", "cach"), "line 1: no column is called catch .*'cach'"),
        ("year,age,catch,captura\n1,2,3,4\n", "line 1: the columns 'catch' and 'captura'"),
        ("year,age,catch\n", "no rows"),
        ("\n\n", "empty"),
        (CLEAN.encode("utf-16")[:-3], "line 3: not valid UTF-16"),
        (gzip.compress(CLEAN.encode())[:-9], "cut off"),
        (SAME["excel"][:-100], "damaged or cut off"),
        (workbook(a=CELLS, b=CELLS), "sheet 'a' and sheet 'b'.*--sheet a"),
        (workbook(a=[*CELLS, [1992, 1, -1]]), "sheet 'a', row 6: Captura must be at least 0"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
    ids=range(25),
)
def test_a_fault_names_the_file_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"catch.csv.*{message}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x;catch\n0,5;1,234\n1;7\n", [1.234, 7]),
        ("x;catch\n0.5;1.234\n1;7\n", [1.234, 7]),
        ("x;catch\n1;1.234\n1;1.234.567\n", [1234, 1234567]),
        ("x\tcatch\n1\t1,234\n1\t1,234.5\n", [1234, 1234.5]),
        ("catch\n12,5\n7\n", [12.5, 7]),
    ],
)
def test_other_cells_can_settle_what_a_mark_means(tmp_path, content, expected):
    np.testing.assert_array_equal(catches(saved(tmp_path, content)), expected)


def test_a_cut_within_the_last_number_is_suspected(tmp_path):
    with pytest.warns(InputWarning, match="line 5: the file ends in '4'"):
        catches(saved(tmp_path, "year,catch\n1,100\n2,200\n3,300\n4,4"))


def test_wide_headings_units_and_text(tmp_path):
    content = "year,age_1,X2,3+,Catch (KG),port\n1990,1,2,3,4,=Peña\n"
    with Reading(saved(tmp_path, content), COLUMNS, ["age"]) as reading:
        by_age, yearly = reading.tables
        assert by_age.ages().tolist() == by_age.numbers("value").tolist() == [1, 2, 3]
        assert (yearly.unit("catch", "mass").size, yearly.text("port")[0]) == (1, "=Peña")


def test_size_limits_count_the_unpacked_size(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit of 1 MB once unpacked"):
        read_text(saved(tmp_path, gzip.compress(b"1" * 2_000_000)), limit=1_000_000)
    with saved(tmp_path, "").open("wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_text(file.name)
    monkeypatch.setattr(grids, "MAX_TABLE_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="limit of 1 MB once unpacked"):
        read(tmp_path / "big.xlsx")
    monkeypatch.setattr(grids, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read(saved(tmp_path, ("1," * 50 + "1\n") * 3))


def test_what_is_not_a_file(tmp_path):
    for path, cause in ((tmp_path, "a folder"), (tmp_path / "none", "no such file")):
        assert read_start(path) == ""
        with pytest.raises(InputError, match=cause):
            read_text(path)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(',;\t "\n#.-+e01ñ²٣', max_size=5))
def test_damage_gives_finite_numbers_or_a_message(tmp_path_factory, at, cut, text):
    path = saved(tmp_path_factory.getbasetemp(), CLEAN[:at] + text + CLEAN[at + cut :])
    try:
        assert np.isfinite(read(path)).all()
    except InputError as error:
        assert "catch.csv" in str(error)
