"""What ``bayestag analyze`` does, apart from parsing its command line."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bayestag.data.table import TagData
from bayestag.data.writing import write_table
from bayestag.errors import DataError, ModelError
from bayestag.parameters.param import Value
from bayestag.parameters.priors import Beta
from bayestag.reporting.candidates import candidate_set
from bayestag.reporting.outputs import PAGES, TABLES, destination
from bayestag.reporting.page import TITLE, write_page
from bayestag.reporting.protocol import run_protocol
from bayestag.reporting.terminal import terminal_text


def analyze(
    data: TagData,
    file: Path,
    *,
    reporting: str | None,
    release_survival: str | None,
    full_age: int | None,
    seed: int,
    out: Path | None,
    csv: Path | None,
    overwrite: bool,
) -> Iterator[str]:
    """The text to print, as each part becomes ready. Bad input is refused before any fitting."""
    for given, endings in [(out, PAGES), (csv, TABLES)]:
        if given is not None:
            if given.exists() and file.exists() and given.samefile(file):
                raise DataError(f"{given} is the table being analysed. Write to another file.")
            destination(given, endings, overwrite)
    rates = _rate("--reporting", reporting), _rate("--release-survival", release_survival)
    analysis = run_protocol(candidate_set(data, *rates, full_age), seed)
    yield terminal_text(analysis)
    if reporting is None:
        also = " and --release-survival, for the survival of the fish and" * bool(data.fates)
        yield f"\nGive --reporting{also} for fishing and natural mortality."
    elif analysis.follows_tags:
        yield "\nGive --release-survival for the survival of the fish."
    if csv is not None:
        write_table(analysis.estimates, csv, overwrite)
        yield f"Wrote the estimates to {csv}."
    if out is not None:
        write_page(analysis, out, overwrite, f"{TITLE} of {file.name}")
        yield f"Wrote the report to {out}."


def _rate(flag: str, text: str | None) -> Value | None:
    """A fixed value from MEAN, or a Beta prior from MEAN,SD."""
    if text is None:
        return None
    try:
        mean, *sd = map(float, text.split(","))
        if len(sd) > 1 or not 0 < mean <= 1:
            raise ValueError
    except ValueError:
        raise ModelError(
            f"{flag} takes a proportion above 0 and at most 1, and perhaps its sd, such as 0.43 "
            f"or 0.43,0.05; not {text!r}."
        ) from None
    try:
        return Beta(mean=mean, sd=sd[0]) if sd else mean
    except ModelError as error:
        raise ModelError(f"{flag}{str(error).removeprefix('Beta')}") from None
