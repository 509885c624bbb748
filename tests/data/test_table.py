import pandas as pd
import pytest

import bayestag as bt


@pytest.mark.parametrize(
    ("recovered", "message"),
    [
        ([[5, -2], [3]], "cohort 1 in 2 is -2"),
        ([[5, 2.5], [3]], "cohort 1 in 2 is 2.5"),
        ([[5, 6], [3]], "11 returns of 10"),
        ([[5, 2], [1, 3]], "before its release"),
        ([[5, None], [3]], "blanks="),
    ],
)
def test_bad_matrices(recovered, message):
    with pytest.raises(bt.DataError, match=message):
        bt.TagData.from_matrix([10, 10], recovered)


def test_select(stocks):
    chosen = stocks.select(group="Hudson River", release_years=(2002, 2002))
    assert (chosen.years.tolist(), chosen.counts.tolist()) == ([2002], [[[7, 6]]])
    with pytest.raises(bt.DataError, match="Hudson River and Maryland"):
        stocks.select(group="Hudson")


def test_pool(stocks):
    expected = bt.TagData.from_matrix([180, 90], [[25, 7], [13]], 2001)
    assert stocks.pool("fate").pool("group") == expected


def test_chopped_returns_are_never_seen(small):
    assert small.chop(2).never_seen.tolist() == [973, 506]


def test_covariates_survive_a_dict(small):
    data = small.with_covariates(pd.DataFrame({"Year": [2002, 2001], "gear": ["net", "rod"]}))
    assert bt.TagData.from_dict(data.to_dict()).covariates[0]["gear"].tolist() == ["rod", "net"]


def test_a_stray_word_does_not_make_a_factor(small):
    frame = pd.DataFrame({"year": [2001, 2002, 2003], "effort": ["1", "2", "n/a"]})
    with pytest.raises(bt.DataError, match="'n/a'"):
        small.with_covariates(frame)


def test_labels_are_escaped_in_notebooks():
    assert "&lt;b&gt;" in bt.TagData.plan(10, (1, 2), groups=["<b>"])._repr_html_()


def test_datasets():
    assert bt.load_dataset("rappahannock").released.sum() == 2029
    assert bt.load_dataset("striped_bass_three_stocks").groups == ("Delaware", "Hudson", "Maryland")
    with pytest.raises(bt.DataError, match="latour_nonmixing"):
        bt.load_dataset("latour")
