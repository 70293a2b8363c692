import io
import pickle
import zipfile

import numpy as np
import pytest

import mse


def zipped(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, "year,age\n")
    return data.getvalue()


FILES = {
    "results.h5": (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
    "advice.pdf": (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
    "advice.docx": (zipped("word/document.xml"), "a document"),
    "files.zip": (zipped("cod/cn.dat"), "unpack it first"),
    "stock.pkl": (pickle.dumps({"n": 1}), "pickle"),
    "stock.csv": (b'{"N": [[1, 2], [3]]}', "JSON"),
    "asap3.dat": (b"# ASAP VERSION 3.0\n# Number of Years\n44\n", "ASAP"),
    "plot-09.par.rep": (b"# MULTIFAN-CL Viewer\n# Number of time periods\n260\n", "MULTIFAN-CL"),
    "bam.rdat": (b"structure(list(\ninfo=structure(list(date=1\n", "BAM"),
    "model.std": (b" index   name   value   std.dev\n 1 a 1 2\n", r"report \(.rep\)"),
    "Report.sso": (b"#V3.21d\nSS-V3.21d-safe;_05/22/2011\n", r"Stock Synthesis 3\.21"),
    "notes.txt": (b"Dear all,\nthe fit, at last, converged\n", "not in a format that we read"),
    "noise.bin": (np.random.default_rng(0).bytes(500), "not in a format that we read"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_format_that_we_do_not_read_is_named_beside_those_that_we_do(tmp_path, name):
    data, words = FILES[name]
    (tmp_path / name).write_bytes(data)
    with pytest.raises(mse.InputError, match=rf"{name}: .*{words}.*\nWe read Stock Synthesis.*FLR"):
        mse.load_stock(tmp_path / name)


def test_so_is_a_folder_of_such_files(tmp_path):
    (tmp_path / "advice.pdf").write_bytes(b"%PDF")
    with pytest.raises(mse.InputError, match=r"no file in a format that we read\nWe read"):
        mse.load_stock(tmp_path)


def test_a_table_with_a_slip_keeps_its_own_message_whatever_its_title(tmp_path):
    (tmp_path / "stock.csv").write_text("From MULTIFAN\nyear,age,numbers\n2001,1,x\n2001,2,3\n")
    with pytest.raises(mse.InputError, match="line 3") as refusal:
        mse.load_stock(tmp_path / "stock.csv")
    assert "We read" not in str(refusal.value)
