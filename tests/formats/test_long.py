import pytest

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "release_year,released,recovery_year,count\n"
ROWS = "2001,1048,2001,48\n2001,1048,2002,27\n2001,1048,2003,15\n2002,580,2002,50\n"
LAST = "2002,580,2003,24\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + LAST + ROWS,
        "Cohort,Number tagged,Year,N\n" + ROWS + LAST,
        "Year,N,Recapture year,Recaptures\n" + ROWS + LAST,
        HEADER + ROWS + LAST + "2002,580,2001,0\nTotal,1628,,164",
        HEADER + "2001,1048,2001,48\n,,2002,27\n,,2003,15\n2002,580,,\n,,2002,50\n,,2003,24",
    ],
)
def test_long_tables(read, small, text):
    assert read(text) == small


def test_a_table_without_zeros_has_left_them_out(read):
    with pytest.warns(UserWarning, match=r"1 cells.*read as 0"):
        data = read(HEADER + ROWS)
    assert data == bt.TagData.from_matrix([1048, 580], [[48, 27, 15], [50, 0]], 2001)
    assert read(HEADER + ROWS, blanks="missing").missing[1, :, 0].tolist() == [False, False, True]


def test_last_year(read):
    with pytest.warns(UserWarning, match="39 returns after 2002"):
        assert read(HEADER + ROWS + LAST, last_year=2002).never_seen.tolist() == [973, 530]
    assert read(HEADER + ROWS + LAST, last_year=2005, blanks="zero").years[-1] == 2005


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS.replace(",27", ",0"), "cohort 2002 in 2003.*blanks="),
        (ROWS + "2002,580,2003,", "Row 6, column 'count'.*blanks="),
        (ROWS + "2002,580,2002,1", "Rows 5 and 6"),
        (ROWS + "2002,580,2001,1", "Row 6.*before"),
        (ROWS + "2002,580,,4", "Row 6, column 'recovery_year'"),
        (ROWS + "2002,581,2003,4", "Row 6.*581.*580"),
        (ROWS + "2002,580,2030,4", "between 2003 and 2030"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(bt.DataError, match=message):
        read(HEADER + text)
