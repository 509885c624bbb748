import tracemalloc
import zipfile

import pytest

import bayestag as bt
from bayestag.common import limits

LONG = "release_year,released,recovery_year,count\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,n,1991\n19911,10,1", "Row 2.*'19911' is not a year"),
        ("year,n,1991,19921\n1991,10,1,1", "'19921'"),
        ("year,n,1991,9992\n1991,10,1,1", "at most 500 years"),
        (LONG + "1991,10,19911,1", "'19911' is not a year"),
        (LONG + "1991,10,9991,1", "at most 500 years"),
        ("release_date,recovery_date\n0991-03-04,1992-03-04", "at most 500 years"),
        ("year,n,1991\n1991,1e999,1", "whole number"),
        ("year,n,1991" + "," * 2000 + "\n1991,10,1", "2,000 columns"),
    ],
)
def test_slips(read, text, message):
    with pytest.raises(bt.DataError, match=message):
        read(text)


def test_too_many_cells_are_refused_before_they_are_allocated(read):
    text = "group," + LONG + "".join(f"{g},1500,10,1999,1\n" for g in range(41_000))
    tracemalloc.start()
    try:
        with pytest.raises(bt.DataError, match="20,000,000 cells"):
            read(text, blanks="zero")
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.CELLS / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("limit", "message"), [("RECORDS", "rows"), ("COHORTS", "cohorts"), ("FILE_BYTES", "bytes")]
)
def test_sizes(read, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(bt.DataError, match=message):
        read("group,year,n,1991\n" + "".join(f"{g},1991,10,1\n" for g in range(200)))


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 200_000)
    with pytest.raises(bt.DataError, match="unpacks to 200,000"):
        bt.read(tmp_path / "a.xlsx")


def test_a_history_of_too_many_years(read):
    with pytest.raises(bt.DataError, match="at most 500 years"):
        read("10" + "00" * 500 + " 1;", "a.inp")
