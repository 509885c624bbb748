"""What one cell of a table means."""

from typing import Literal

from bayestag.errors import DataError

type Blanks = Literal["zero", "missing"] | None

MISSING = "missing"


def check_blanks(blanks: object) -> None:
    """Refuse an unknown value of the option."""
    if blanks not in (None, "zero", "missing"):
        raise DataError(f"blanks must be 'zero' or 'missing', not {blanks!r}.")
