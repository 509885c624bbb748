import pytest

import bayestag as bt


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bt.read(path, **options)

    return read


@pytest.fixture
def small():
    return bt.TagData.from_matrix([1048, 580], [[48, 27, 15], [50, 24]], first_year=2001)


@pytest.fixture
def stocks():
    """Two groups and two fates."""
    return bt.TagData(
        group=("Hudson River", "Hudson River", "Maryland"),
        release_year=[2001, 2002, 2001],
        released=[100, 90, 80],
        years=[2001, 2002],
        counts=[[[5, 3], [4, 2]], [[0, 0], [7, 6]], [[9, 8], [1, 0]]],
        observed=[[[True] * 2] * 2] * 3,
        fates=("harvested", "released_alive"),
    )
