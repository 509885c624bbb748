import numpy as np
import pandas as pd
import pytest

import bayestag as bt

pytestmark = pytest.mark.filterwarnings("error")


def test_keys_may_be_in_the_index(small, stocks):
    assert bt.TagData.from_frame(stocks.to_frame().set_index(["group", "release_year"])) == stocks
    unnamed = small.to_frame().set_index("release_year").rename_axis(None)
    assert bt.TagData.from_frame(unnamed) == small


def test_a_pivoted_frame(small):
    wide = small.to_frame(long=True).pivot_table(
        index=["release_year", "released"], columns="recovery_year", values=["count"]
    )
    assert bt.TagData.from_frame(wide) == small


def test_a_shuffled_frame_with_totals(small):
    frame = small.to_frame().astype(object)
    frame.loc[2] = ["Total", 1628, 48, 77, 39]
    assert bt.TagData.from_frame(frame.iloc[[1, 0, 2]]) == small


def test_errors_use_the_labels_of_the_frame(small):
    frame = small.to_frame().astype(float).set_axis([10, 20])
    frame.loc[20, 2003] = np.nan
    with pytest.raises(bt.DataError, match="Row 20, column '2003'"):
        bt.TagData.from_frame(frame)


@pytest.mark.parametrize("frame", [pd.DataFrame(), pd.DataFrame({"a": [[1]]}), [[1, 2]]])
def test_what_is_no_table(frame):
    with pytest.raises(bt.DataError):
        bt.TagData.from_frame(frame)


def test_xarray_is_labelled(stocks):
    dataset = stocks.to_xarray()
    cell = {"group": "Hudson River", "release_year": 2002, "fate": "released_alive"}
    np.testing.assert_array_equal(dataset["recovered"].sel(cell), [np.nan, 6])
    np.testing.assert_array_equal(dataset["released"], [[100, 90], [80, np.nan]])


def test_nan_in_a_users_dataset_needs_a_meaning(small):
    dataset = small.chop(2).to_xarray().drop_vars("observed")
    with pytest.raises(bt.DataError, match="blanks="):
        bt.TagData.from_xarray(dataset)
    assert bt.TagData.from_xarray(dataset, blanks="missing") == small.chop(2)
    with pytest.raises(bt.DataError, match="coordinate year"):
        bt.TagData.from_xarray(dataset.drop_vars("year"))


def test_the_m_array_ends_in_never_seen(small):
    marray = [[48, 27, 15, 958], [0, 50, 24, 506]]
    assert small.to_marray().tolist() == marray
    assert bt.TagData.from_marray(marray, 2001) == small
    with pytest.raises(bt.DataError, match="never seen"):
        bt.TagData.from_marray([[48, 27], [0, 50]])
