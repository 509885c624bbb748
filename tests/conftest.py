from pathlib import Path

import pytest

OUTSIDE = Path(__file__).parents[2] / "shared" / "data" / "outside"


@pytest.fixture(scope="session")
def outside():
    """Finds a table of another package, whose licence keeps it out of this repository."""

    def find(name):
        if not (OUTSIDE / name).exists():
            pytest.skip(
                f"{name} is not redistributed; put it in ../shared/data/outside to run this"
            )
        return OUTSIDE / name

    return find
