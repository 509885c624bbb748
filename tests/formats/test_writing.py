import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import bayestag as bt
from bayestag.formats.spreadsheets import write_table

FRAME = pd.DataFrame(
    {"=x": [-1.5, np.inf, np.nan], "label": ["@b", "a\r=1", "#N/A"]},
    index=pd.Index(["=A1", "Île", "-2+3"], name="group"),
)


def test_csv_keeps_text_from_running(tmp_path):
    write_table(FRAME, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().decode() == (
        "\ufeffgroup,'=x,label\n'=A1,-1.5,'@b\nÎle,inf,\"a\n=1\"\n'-2+3,,#N/A\n"
    )


def test_xlsx_keeps_text_as_text(tmp_path):
    write_table(FRAME, tmp_path / "a.xlsx")
    sheet = load_workbook(tmp_path / "a.xlsx").active
    assert [(sheet[at].value, sheet[at].data_type) for at in ("B1", "A2", "B2", "B3", "C4")] == [
        *(("=x", "s"), ("=A1", "s"), (-1.5, "n"), ("inf", "s"), ("#N/A", "s"))
    ]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.inp"])
def test_a_file_is_replaced_only_when_asked(small, tmp_path, name):
    path = tmp_path / name
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        small.write(path)
    assert path.read_text() == "precious"
    small.write(path, overwrite=True)
    assert bt.read(path) == small


def test_an_unknown_ending(small, tmp_path):
    with pytest.raises(bt.DataError, match="xlsx"):
        small.write(tmp_path / "a.xls")


def test_unwritten_covariates_are_reported(small, tmp_path):
    data = small.with_covariates(pd.DataFrame({"year": [2001], "effort": [1.0]}))
    with pytest.warns(UserWarning, match="not the covariates"):
        data.write(tmp_path / "a.csv")
