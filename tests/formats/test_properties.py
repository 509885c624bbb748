"""Random tables through every writer and reader, and damaged files through the parsers."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayestag as bt

quick = settings(
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

GROUPS = [
    *("=A1", "'=A1", "<b>", "Île/Nord", "NA", "007", "-", "a, b; c", 'the "deep"', "*/", "#1"),
    *("Hudson River", "1991", "Year", "missing", "<711", ">711", "a|b", "---"),
]
AGES = [[None], ["young", "adult"], ["3", "4", "10+"]]


@st.composite
def tables(draw, fates=True, missing=True, groups=GROUPS, ages=AGES):
    first, width = draw(st.sampled_from([1, 1988])), draw(st.integers(1, 5))
    names = draw(st.lists(st.sampled_from(groups), max_size=3, unique=True)) or [None]
    cohort = st.tuples(
        st.sampled_from(names),
        st.sampled_from(draw(st.sampled_from(ages))),
        st.integers(first, first + width - 1),
    )
    group, age, year = zip(
        *draw(st.lists(cohort, min_size=1, max_size=6, unique=True)), strict=True
    )
    split = fates and draw(st.booleans())
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    years = np.arange(first, first + width)
    shape = (len(year), width, 1 + split)
    observed = (years >= np.array(year)[:, None])[:, :, None] & (rng.random(shape) >= 0.2 * missing)
    counts = rng.integers(0, 6, shape) * observed
    return bt.TagData(
        release_year=year,
        released=counts.sum(axis=(1, 2)) + rng.integers(1, 40, len(year)),
        years=years,
        counts=counts,
        observed=observed,
        group=group if group[0] else None,
        age=age if age[0] else None,
        fates=("harvested", "released_alive") if split else (),
    )


@pytest.mark.filterwarnings("ignore:.*a group of its own")
@pytest.mark.filterwarnings("ignore:Every tag came back")
class TestRoundTrips:
    @pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.xlsx"])
    @quick
    @given(data=tables())
    def test_files(self, tmp_path, name, data):
        data.write(tmp_path / name, overwrite=True)
        assert bt.read(tmp_path / name) == data

    @quick
    @given(data=tables(fates=False, missing=False))
    def test_mark(self, tmp_path, data):
        data.write(tmp_path / "a.inp", overwrite=True)
        assert bt.read(tmp_path / "a.inp") == data

    @quick
    @given(data=tables(groups=["Hudson River", "Île/Nord", "<b>"]))
    def test_printed_table(self, read, data):
        assert read(repr(data)) == data

    @quick
    @given(data=tables())
    def test_objects(self, data):
        assert bt.TagData.from_frame(data.to_frame()) == data
        assert bt.TagData.from_frame(data.to_frame(long=True)) == data
        assert bt.TagData.from_xarray(data.to_xarray()) == data
        assert bt.TagData.from_dict(data.to_dict()) == data

    @quick
    @given(data=tables(fates=False, missing=False, groups=[None], ages=[[None]]))
    def test_m_array_and_histories(self, read, data):
        marray, first = data.to_marray(), int(data.years[0])
        again = bt.TagData.from_marray(marray, first)
        assert again.counts[again.released > 0].tolist() == data.counts.tolist()
        assert again.released[again.released > 0].tolist() == data.released.tolist()
        lines = []
        for i, j in np.argwhere(marray):
            history = "".join(f"{t == i:d}{t == j:d}" for t in range(len(data.years)))
            lines.append(f"{history} {marray[i, j]};")
        assert read("\n".join(lines), "a.inp", first_year=first) == data

    @quick
    @given(data=tables(missing=False), month=st.integers(1, 12))
    def test_records(self, data, month):
        rows = []
        for c, year in enumerate(data.release_year):
            cohort = {key: getattr(data, key)[c] for key in ("group", "age") if getattr(data, key)}
            cohort["release_date"] = f"{year:04}-{month}-01"
            rows += [cohort | {"recovery_date": None, "fate": None}] * data.never_seen[c]
            for (j, k), n in np.ndenumerate(data.counts[c]):
                last_day = np.datetime64(f"{data.years[j] + 1:04}-{month:02}-01") - np.timedelta64(
                    1, "D"
                )
                fate = data.fates[k] if data.fates else None
                rows += [cohort | {"recovery_date": str(last_day), "fate": fate}] * n
        frame = pd.DataFrame(rows).sample(frac=1, random_state=1)
        options = {"first_month": month, "last_year": data.years[-1], "blanks": "zero"}
        columns = {} if data.fates else {"fate": "ignore"}
        assert bt.TagData.from_records(frame, columns=columns, **options) == data


SOUND = {
    "wide.csv": "Title\nStock,Year,N,Fate,1,2,Total\nA,1,90,Kept,5,4,9\n,,,Released,3,2,5\n"
    "Total,,90,,8,6,14\nA note here",
    "two_rows.tsv": "Year\tN\tReturns\n\t\t1\t2\nHudson\n1\t90\t5\t4\nMaryland\n2\t80\t\t3\n",
    "aligned.txt": "Age  Year   N  2001  2002\n  3  2001  90     5     4\n"
    " 4+  2002  80           3",
    "long.csv": "year;n;recovery year;count\n2001;90;2001;5\n2001;90;2002;0\n2002;80;2002;3\n",
    "tags.csv": "tag,release_date,recovery_date,fate\na,24/03/2001,5 May 2002,kept\n"
    "a,24/03/2001,,\nb,2001-05-21,NA,\n",
    "matrix.inp": '/* bayestag {"first_year": 1, "group": "a"} */\nrecovery matrix group=1;\n'
    "5 4;\n3;\n90 80;\n",
    "histories.inp": "1100 5 0; /* a */\n1001 0 4;\n1000 81 0;\n",
}
SCRAPS = [
    *(bytes([byte]) for byte in b",;\t\n\r \"'-.09#=*/\0\xff"),
    *(b"", b"Total", b"missing", b"9" * 30, b"1e400", b"\xff\xfe", "²٣".encode(), b"year", b"\n\n"),
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 30, 999]), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for place, length, scrap in edits:
        at = int(place * len(content))
        content = content[:at] + scrap + content[at + length :]
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SOUND)
def test_damaged_text_raises_only_data_errors(read, name):
    assert read(SOUND[name], name).released.sum() > 0

    @settings(quick, max_examples=50)
    @given(EDITS)
    def check(edits):
        with suppress(bt.DataError):
            read(damaged(SOUND[name].encode(), edits), name)

    check()


@quick
@given(edits=EDITS)
def test_a_damaged_workbook_is_refused_or_read_rightly(read, small, tmp_path, edits):
    small.write(tmp_path / "sound.xlsx", overwrite=True)
    with suppress(bt.DataError):
        assert read(damaged((tmp_path / "sound.xlsx").read_bytes(), edits), "a.xlsx") == small
