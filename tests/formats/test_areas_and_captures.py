"""Areas and live captures, in every layout that can hold them."""

import io

import numpy as np
import pandas as pd
import pytest

import bayestag as bt
from tests.support.state_cases import TWO, colony, stock, young_and_old

HISTORIES = "A0B0B1 1;\nA000A0 2;\nB10000 1;\n00A000 3;\n"
# The same animals, with A as north.
RECORDS = """\
tag,release_date,release_area,recovery_date,recovery_area,fate
1,2001-01-10,north,2002-01-12,south,alive
1,2001-01-10,north,2003-01-15,south,alive
1,2001-01-10,north,2003-11-02,,dead
2,2001-01-10,north,2003-01-20,north,alive
3,2001-01-11,north,2003-01-20,north,alive
4,2001-01-11,south,2001-10-05,,dead
5,2002-01-11,north,,,
6,2002-01-11,north,,,
7,2002-01-12,north,,,
"""


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


@pytest.fixture
def inp(tmp_path):
    def read(text, **options):
        (tmp_path / "birds.inp").write_text(text)
        return bt.read(tmp_path / "birds.inp", **options)

    return read


@pytest.fixture
def expected(inp):
    return inp(HISTORIES, first_year=2001, labels={"area": {"A": "north", "B": "south"}})


def test_each_capture_ends_a_release_and_starts_another(expected):
    assert dict(zip(expected.cohort_labels, expected.released.tolist(), strict=True)) == {
        "north 2001": 3,
        "south 2001": 1,
        "north 2002": 3,
        "south 2002 again": 1,
        "north 2003 again": 2,
        "south 2003 again": 1,
    }
    dead, north, south = range(3)
    found = {
        tuple(cell): expected.counts[tuple(cell)] for cell in np.argwhere(expected.counts).tolist()
    }
    assert found == {
        (0, 1, south): 1,
        (0, 2, north): 2,
        (1, 0, dead): 1,
        (3, 2, south): 1,
        (5, 2, dead): 1,
    }
    assert "2 returns and 4 live captures of 7 released" in str(expected)


def test_dated_records_give_the_same_table(expected):
    assert bt.read(frame(RECORDS), recaptures=True) == expected
    assert bt.read(frame(RECORDS).iloc[::-1].reset_index(drop=True), recaptures=True) == expected


def test_rows_that_each_start_where_the_last_ended_need_no_fates(expected):
    rows = frame(RECORDS).drop(columns="fate")
    rows.loc[1:2, ["release_date", "release_area"]] = [
        ["2002-01-12", "south"],
        ["2003-01-15", "south"],
    ]
    again = pd.DataFrame({"tag": ["2", "3"], "release_date": "2003-01-20", "release_area": "north"})
    assert bt.read(pd.concat([rows, again], ignore_index=True), recaptures=True) == expected


def test_two_tables_give_the_same_table(expected):
    rows = frame(RECORDS)
    out = (
        rows[["tag", "release_date", "release_area"]]
        .drop_duplicates()
        .rename(columns={"release_area": "Area"})
    )
    back = rows.dropna(subset="fate").drop(columns=["release_date", "release_area"])
    assert bt.read(out, recoveries=back, recaptures=True) == expected


def test_rmarks_histories_give_the_same_table(expected):
    rows = frame("ch,freq\n" + HISTORIES.replace(" ", ",").replace(";", ""))
    assert bt.read(rows, first_year=2001, labels={"area": {"A": "north", "B": "south"}}) == expected


def test_live_captures_can_be_left_out(inp):
    with pytest.warns(UserWarning, match="left out 4 live captures"):
        dead = inp(HISTORIES, recaptures=False, first_year=2001)
    assert dead == bt.TagData.from_matrix([4, 3], [[1, 0, 1], [0, 0]], 2001)
    with pytest.warns(UserWarning, match="4 alive, as asked"):
        assert bt.read(frame(RECORDS), recaptures=False).pool("area") == dead


def test_without_the_option_only_a_first_return_counts_and_the_option_is_named():
    rows = frame(RECORDS).drop(columns=["release_area", "recovery_area"])
    with pytest.warns(UserWarning, match="only the first return counts.*recaptures=True"):
        assert bt.read(rows).again is None


def test_a_negative_frequency_is_not_released_again(inp):
    data = inp("101000 5;\n101000 -2;\n")
    assert data.released.tolist() == [7, 5]
    assert data.counts[0, 1, 1] == 7


def test_captures_within_one_year_count_once(expected):
    more = (
        RECORDS
        + "2,2001-01-10,north,2003-02-20,south,alive\n5,2002-01-11,north,2002-03-01,north,alive\n"
    )
    with pytest.warns(UserWarning, match="1 alive in the year of the first release; 1 alive again"):
        assert bt.read(frame(more), recaptures=True) == expected


@pytest.mark.parametrize(
    "make",
    [
        stock,
        lambda: stock(F=[0.1, 0.2] * 3, fleets=["a", "b"], step="quarter", release_steps=2).chop(2),
        lambda: stock().select(area="mid"),
        lambda: stock().pool("recovery_area"),
        colony,
        lambda: colony(TWO),
        young_and_old,
    ],
)
def test_a_table_comes_back_from_every_form(make, tmp_path):
    data = make()
    for name in ("table.csv", "table.xlsx"):
        data.write(tmp_path / name)
        if data.returns_by_area or data.again:
            assert bt.read(tmp_path / name) == data
    assert bt.TagData.from_dict(data.to_dict()) == data
    if data.returns_by_area or data.again:
        assert bt.read(data.to_frame(long=True)) == data
    if data.returns_by_area:
        assert bt.TagData.from_xarray(data.to_xarray()) == data
    with pytest.raises(bt.DataError, match="no place for"):
        data.write(tmp_path / "table.inp")


def test_labels_join_areas():
    data = stock()
    joined = bt.read(data.to_frame(long=True), labels={"area": {"mid": "east"}})
    assert joined.areas == ("east", "west")
    assert joined.pool("area") == data.pool("area")


def test_one_kind_of_area_alone_is_no_movement():
    rows = frame(RECORDS).drop_duplicates("tag").drop(columns=["fate", "recovery_area"])
    with pytest.warns(UserWarning, match="Left out the column 'release_area'"):
        assert not bt.read(rows).areas
    with pytest.raises(bt.DataError, match="no column is the recovery_area"):
        bt.read(rows, columns={"release_area": "release_area"})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("2003-11-02,,dead", "2002-11-02,,dead"), "Row 2 has an animal dead, and row 1 meets it"),
        (("2002-01-12,south", "2002-01-12,South"), "nearly the"),
        (("2002-01-12,south", "2002-01-12,"), "area is blank"),
        (("tag,", "notes,"), "tag of every row"),
    ],
)
@pytest.mark.filterwarnings("ignore:Left out")
def test_faulty_records_are_refused(change, words):
    with pytest.raises(bt.DataError, match=words):
        bt.read(frame(RECORDS.replace(*change)), recaptures=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A1A0 1;", "after which nothing is seen"),
        ("A010 1;", "one letter"),
        ("A0A1 -1;", "ends in a death"),
    ],
)
def test_faulty_histories_are_refused(inp, text, words):
    with pytest.raises(bt.DataError, match=words):
        inp(text)


def test_an_animal_may_be_let_go_in_another_area_than_it_was_caught_in():
    data = bt.read(
        frame(
            "tag,release_date,release_area,recovery_date,recovery_area,fate\n"
            "1,2001-01-10,N,2002-01-10,N,alive\n1,2002-01-10,S,2003-01-10,S,alive\n"
        ),
        recaptures=True,
    )
    assert list(data.cohort_labels) == ["N 2001", "S 2002 again", "S 2003 again"]
    _, north, south = range(3)
    assert np.argwhere(data.counts).tolist() == [[0, 1, north], [1, 2, south]]


def test_a_capture_known_only_by_its_month_comes_before_a_death_in_it():
    rows = "1,2001-01-10,2002-01,alive\n1,2001-01-10,2002-01-20,dead\n"
    data = bt.read(frame("tag,release_date,recovery_date,fate\n" + rows), recaptures=True)
    assert "1 return and 1 live capture" in str(data).replace("s and", " and")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("Z1,m,adult", "does not fit the first release"),
        ("Z1,f,young", "does not fit the first release"),
        ("z1,f,adult", "differ from another only in case"),
    ],
)
def test_a_tag_that_may_be_on_another_animal_is_reported(second, words):
    head = "tag,sex,age,release_date,recovery_date,fate\n"
    rows = f"Z1,f,adult,2001-01-10,2002-01-10,alive\n{second},2003-01-10,2003-05-01,dead\n"
    with pytest.warns(UserWarning, match=words):
        bt.read(frame(head + rows), recaptures=True)


def test_an_unknown_area_is_no_area():
    with pytest.raises(bt.DataError, match=r"Row 0.*would seem to be no area"):
        bt.read(frame(RECORDS.replace("12,south", "12,unknown")), recaptures=True)


def test_more_released_again_than_were_caught_is_reported(expected):
    rows = expected.to_frame()
    rows.loc[rows["released_again"] == "yes", "released"] *= 3
    with pytest.warns(UserWarning, match=r"More animals are released again.*2002 and 2003"):
        bt.read(rows)


def test_a_bare_area_that_changes_by_the_recovery_is_reported():
    out = frame("tag,date,area\n1,2001-01-10,N\n2,2001-01-10,S\n")
    back = frame("tag,date,area\n1,2001-05-10,S\n2,2002-01-10,S\n")
    with pytest.warns(UserWarning, match="1 have another 'area' than their release"):
        assert bt.read(out, recoveries=back).groups == ("N", "S")


def test_a_tag_is_the_same_in_wide_digits_and_is_never_a_mark_for_nothing(expected):
    rows = frame(RECORDS)
    rows.loc[0, "tag"] = "１"
    assert bt.read(rows, recaptures=True) == expected
    rows.loc[0, "tag"] = "n/a"
    with pytest.raises(bt.DataError, match="Row 0, column 'tag'"):
        bt.read(rows, recaptures=True)
