from pathlib import Path

import pytest

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = Path(__file__).parents[1] / "support" / "awkward"
HEADER = "release_year,released,2001,2002,2003\n"
PLAIN = HEADER + "2001,1048,48,27,15\n2002,580,,50,24\n"


def test_placeholders_and_totals_give_the_same_three_cohorts():
    expected = bt.TagData.from_matrix(
        [600, 580, 550], [[48, 27, 15, 9], [50, 24, 14], [41, 25]], first_year=2001
    )
    assert bt.read(AWKWARD / "minus_one_placeholders.csv") == expected
    assert bt.read(AWKWARD / "title_and_totals.csv") == expected


def test_a_year_without_releases_adds_nothing():
    with_zero = bt.read(AWKWARD / "year_with_no_releases.csv")
    skipped = bt.read(AWKWARD / "skipped_release_year.csv")
    assert skipped.release_year.tolist() == [2001, 2003, 2004]
    assert with_zero.to_marray().tolist() == skipped.to_marray().tolist()


def test_zeros_are_observations():
    data = bt.read(AWKWARD / "zero_row_and_column.csv")
    assert not data.missing.any()
    assert data.never_seen.tolist() == [528, 40, 484]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("more_returns_than_releases", "2001 has 124 returns of 100"),
        ("return_before_release", "Row 3, column '2001'.*before"),
        ("blank_after_release", "Row 2, column '2002'.*blanks='zero'.*blanks='missing'"),
    ],
)
def test_awkward_files_are_refused(name, message):
    with pytest.raises(bt.DataError, match=message):
        bt.read(AWKWARD / f"{name}.csv")


@pytest.mark.parametrize(("blanks", "missing"), [("zero", []), ("missing", [[0], [1], [0]])])
def test_blanks_mean_what_the_user_says(blanks, missing):
    data = bt.read(AWKWARD / "blank_after_release.csv", blanks=blanks)
    assert data.counts[0, :, 0].tolist() == [48, 0, 15]
    assert [i.tolist() for i in data.missing.nonzero() if i.size] == missing


@pytest.mark.parametrize(
    "text",
    [
        "Year,Number tagged,2001,2002,2003\n2001,1048,48,27,15\n2002,580,NA,50,24",
        " YEAR , Banded ,X2001,X2002,X2003\n2001,1048,48,27,15\n\n,,,\n2002,580,0,50,24",
        "2003,N,2001,year,2002\n24,580,-1,2002,50\n15,1048,48,2001,27",
        HEADER + '2001.0,"1,048",48.0,2.7e1,15\n2002,580,–,50,24',
        "year;n;2001;2002;2003\n2001;1 048;48,0;27;15\n2002;580;.;50;24",
        "season,n,2001-02,2002/03,2003–2004\n2001-02,1048,48,27,15\n2002-03,580,,50,24",
        '"","year","n","X2001","X2002","X2003"\n"1",2001,1048,48,27,15\n"2",2002,580,NA,50,24',
        ",n,2001,2002,2003\n2001,1048,48,27,15\n2002,580,,50,24",
        "Perch, 2001 to 2003\nExported,2004-01-05\n\n" + PLAIN,
        "Year,N,Number recaptured in year\n,,2001,2002,2003\n2001,1048,48,27,15\n2002,580,,50,24",
        "recovery_year,,2001,2002,2003\nyear,n,,,\n2001,1048,48,27,15\n2002,580,,50,24",
        HEADER + "2001,1048,48,27,15\n" + HEADER + "2002,580,,50,24",
        HEADER + "Total,1628,48,77,39\n2001,1048,48,27,15\n2002,580,,50,24",
        "year,n,2001,2002,2003,Recaptures,Never seen\n2001,1048,48,27,15,90,958\n"
        "2002,580,,50,24,74,506\nTotals,1628,48,77,39,164,1464",
        "year,2001,2002,2003,never seen\n2001,48,27,15,958\n2002,0,50,24,506",
        "|year|n|2001|2002|2003|\n|---|---|---|---|---|\n|2001|1048|48|27|15|\n|2002|580||50|24|",
    ],
)
def test_other_spellings_of_one_table(read, small, text):
    assert read(text) == small


@pytest.mark.parametrize(
    "text",
    [
        "Year of release\tNumber released\tDisposition of catch\tNumber recaptured\n"
        "\t\t\t2001\t2002\nHudson River\n2001\t100\tReleased\t3\t2\n\t\tHarvested\t5\t4\n"
        "2002\t90\tReleased\t\t6\n\t\tHarvested\t\t7\n"
        "Maryland\n2001\t80\tReleased\t8\t0\n\t\tHarvested\t9\t1",
        "Stock,Year,N,Fate,2001,2002\nHudson River,2001,100,Kept,5,4\n,,,Released,3,2\n"
        ",2002,90,Kept,,7\n,,,Released,,6\nMaryland,2001,80,Kept,9,1\n,,,Released,8,0",
        "Stock,Year,N,Fate,2001,2002\nHudson River,2001,100,Kept,5,4\n,,,Released,3,2\n"
        ",,,Total,8,6\nHudson River,2002,90,Kept,,7\n,,,Released,,6\nHudson total,,190,,8,19\n"
        "Maryland,2001,80,Kept,9,1\n,,,Released,8,0\nTotal,,,Kept,14,12\nGrand total,,270,,25,20",
    ],
)
def test_labels_given_once(read, stocks, text):
    assert read(text) == stocks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("27", "-3"), "Row 2, column '2002'.*whole number"),
        (PLAIN.replace("27", "-1"), "Row 2, column '2002'.*before release"),
        (PLAIN.replace("27", "2.5"), "Row 2, column '2002'.*whole number"),
        (PLAIN.replace("27", "2²"), "Row 2, column '2002'.*not a number"),
        (PLAIN.replace("27", "2 7"), "Row 2, column '2002'.*not a number"),
        (PLAIN.replace("1048", "1.048"), r"thousands='\.' if it means 1048"),
        (PLAIN.replace("1048", "1,048"), "Row 2 has '15'.*no heading"),
        (PLAIN.replace("1048", ""), "Row 2.*needs its number released"),
        (PLAIN.replace("2003", "2003*"), r"'2003\*' may hold counts"),
        (PLAIN.replace("2003", "2002"), "both mean 2002"),
        (PLAIN.replace("2003", "2004"), "jump from 2002 to 2004"),
        (PLAIN.replace("\n2002", "\n"), "Row 3, column 'release_year'.*blank"),
        (PLAIN.replace("\n2002", "\n2000"), "Row 3.*outside the recovery years"),
        (PLAIN.replace("released", "Fish"), "columns={'Fish': 'released'}"),
        (PLAIN.replace("released", "% released"), "no column for released"),
        (PLAIN.removeprefix(HEADER), "headings are|both mean"),
        (PLAIN + "2002,10,,1,1", "Rows 3 and 4 are both cohort 2002"),
        (PLAIN + "Total,1628,48,78,39", "Row 4, column '2002'.*78.*77"),
        (PLAIN + "2003;10;;;1", "Row 4"),
        (PLAIN + "2003", "Row 4"),
        (HEADER + "2001,1048,48,27,15\nnew gear\n2002,580,,50,24", "Row 3 holds only 'new gear'"),
        (HEADER, "no rows of data"),
        ("year,n,2001,total\n2001,100,5,6", "column 'total'.*6.*5"),
        ("year,n,2001,not seen\n2001,100,5,94", "column 'not seen'.*94.*95"),
        ("year;n;2001\n2001;100,000;5,000", "thousands="),
        ("year,n,fate,2001\n2001,100,kept,5\n2001,90,released,3", "Row 3.*90.*100"),
        ("year,n,fate,2001\n2001,100,kept,5", r"2001 \(released_alive\).*blanks="),
        ("year,n,fate,2001\n2001,100,lost,5", "Row 2, column 'fate'.*'lost'"),
        ("group,year,n,2001\nHudson,2001,9,1\nhudson,2001,9,1", "Row 3.*nearly"),
        ("group,year,n,1,2,3\nA,1,9,1,1,1\nA,2,9,,1,1\n,3,9,,,1", "Row 4, column 'group'.*blank"),
    ],
)
def test_errors_name_the_place(read, text, message):
    with pytest.raises(bt.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "Source: survey of 2004, table 6", "row 4 as notes"),
        (PLAIN.replace("\n2002", "\n# new gear\n2002"), "row 3 as notes"),
        (HEADER + ",(fish),(tags),(tags),(tags)\n" + PLAIN.removeprefix(HEADER), "row 2 as notes"),
        (PLAIN.replace("2003", "2003,Notes").replace("15", "15,wet"), "column 'Notes'"),
        ("600,30\n" + PLAIN, "row 1, and all else above the header in row 2"),
    ],
)
def test_what_is_left_out_is_reported(read, small, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read(text) == small


def test_columns_explains_headings(read, small):
    text = "Jahr,Fische,Boot,erst,2002,2003\n2001,1048,7,48,27,15\n2002,580,8,,50,24"
    columns = {"jahr": "release_year", "Fische": "released", "Boot": None, "erst": 2001}
    assert read(text, columns=columns) == small


def test_thousands_settles_a_point(read):
    text = "year;n;2001\n2001;2.000;1"
    assert read(text, thousands=".").released.tolist() == [2000]
    assert read(text, thousands=",").released.tolist() == [2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Fish": "released"}}, "names 'Fish'"),
        ({"columns": {"released": "Fish"}}, "A heading comes first"),
        ({"blanks": "skip"}, "blanks must be"),
        ({"sheet": "a"}, "no use for sheet="),
        ({"min_days": 7}, "no use for min_days="),
        ({"first_year": 1990}, "no use for first_year="),
    ],
)
def test_no_option_is_ignored(read, options, message):
    with pytest.raises(bt.DataError, match=message):
        read(PLAIN, **options)


@pytest.mark.parametrize("name", ["NA", "All"])
def test_a_doubtful_group_is_kept_and_reported(read, name):
    with pytest.warns(UserWarning, match=f"'{name}' was read as a group"):
        assert read(f"stock,year,n,1\n{name},1,9,1\nSouth,1,8,1").groups == (name, "South")
