"""What ``bayestag analyze`` adds to `analyze`: values from text, files, and printing."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bayestag.data.tag_data import TagData
from bayestag.errors import DataError, ModelError
from bayestag.formats.spreadsheets import write_table
from bayestag.parameters.given import OTHERS, Value
from bayestag.parameters.priors import Beta, Gamma
from bayestag.reporting.advice import check_requests
from bayestag.reporting.analysis import analyze, results_of
from bayestag.reporting.outputs import PAGES, TABLES, destination
from bayestag.reporting.page.rendering import TITLE, report
from bayestag.reporting.terminal import terminal_text


def run(
    data: TagData,
    files: list[Path],
    *,
    out: Path | None,
    csv: Path | None,
    overwrite: bool,
    reference: tuple[str, ...] = (),
    retrospective: int | None = None,
    **flags: Any,
) -> Iterator[str]:
    """The text to print, as each part becomes ready. Bad input is refused before any fitting."""
    for given, endings in [(out, PAGES), (csv, TABLES)]:
        if given is not None:
            if given.exists() and any(file.exists() and given.samefile(file) for file in files):
                raise DataError(f"{given} is the table being analysed. Write to another file.")
            destination(given, endings, overwrite)
    known = {name: _value(name, given) for name, given in flags.items() if given not in (None, ())}
    if out is None and (reference or retrospective is not None):
        raise ModelError("--reference and --retrospective add to the report, so they need --out.")
    limits = _limits(reference, "reporting" in known)
    check_requests(data, limits, retrospective)
    analysis = analyze(data, **known)
    yield terminal_text(analysis)
    if "reporting" not in known:
        also = " and --release-survival, for the survival of the fish and" if data.fates else ""
        yield f"\nGive --reporting{also} for fishing and natural mortality."
    elif results_of(analysis).follows_tags:
        yield "\nGive --release-survival for the survival of the fish."
    if csv is not None:
        write_table(analysis.estimates, csv, overwrite)
        yield f"Wrote the estimates to {csv}."
    if out is not None:
        report(
            analysis,
            out,
            overwrite=overwrite,
            title=f"{TITLE} of {files[0].name}",
            reference=limits,
            retrospective=retrospective,
        )
        yield f"Wrote the report to {out}."


def _value(name: str, given: Any) -> Any:
    """A flag's text as the argument of the same name."""
    flag = "--" + name.replace("_", "-")
    if isinstance(given, tuple):
        return _by_fleet(name, given)
    if name in ("reporting", "release_survival", "phi"):
        wanted = "a proportion above 0 and at most 1, and perhaps its sd, such as 0.43 or 0.43,0.05"
        numbers = _numbers(flag, given, wanted)
        if len(numbers) > 2 or not 0 < numbers[0] <= 1:
            raise _refusal(flag, given, wanted)
        return _fixed_or_prior(flag, Beta, numbers)
    if name == "shedding":
        wanted = "a yearly rate of 0 or more, and perhaps its sd, such as 0.05 or 0.05,0.01"
        numbers = _numbers(flag, given, wanted)
        if len(numbers) > 2 or not 0 <= numbers[0] < float("inf"):
            raise _refusal(flag, given, wanted)
        return _fixed_or_prior(flag, Gamma, numbers)
    if name == "season":
        wanted = "a fraction of the year such as 0.25, or shares of effort such as 0.7,0.3"
        numbers = _numbers(flag, given, wanted)
        return numbers[0] if len(numbers) == 1 else numbers
    if name == "periods":
        wanted = "the first year of each later period, such as 1990,1995"
        numbers = _numbers(flag, given, wanted)
        if not all(year.is_integer() for year in numbers):
            raise _refusal(flag, given, wanted)
        return list(map(int, numbers))
    return given


def _limits(texts: tuple[str, ...], has_reporting: bool) -> dict[str, float]:
    limits, wanted = {}, "F, M, Z, u or S and a limit above 0, such as F=0.3"
    for text in texts:
        name, _, point = text.partition("=")
        if name not in ("F", "M", "Z", "u", "S") or not re.fullmatch(r"0*\.?0*[1-9][\d.]*", point):
            raise _refusal("--reference", text, wanted)
        if name in limits:
            raise ModelError(f"--reference gives {name} twice. Give it one limit.")
        if name != "S" and not has_reporting:
            raise ModelError(f"--reference {text} needs --reporting, or there is no {name}.")
        (limits[name],) = _numbers("--reference", point, wanted)
    return limits


def _by_fleet(name: str, texts: tuple[str, ...]) -> Any:
    """A flag that is repeated as FLEET=VALUE. Without fleets, the last one counts."""
    pairs = [text.rpartition("=")[::2] for text in texts]
    if not any(fleet for fleet, _ in pairs):
        return _value(name, texts[-1])
    return {fleet or OTHERS: _value(name, text) for fleet, text in pairs}


def _numbers(flag: str, text: str, wanted: str) -> list[float]:
    try:
        return list(map(float, text.split(",")))
    except ValueError:
        raise _refusal(flag, text, wanted) from None


def _refusal(flag: str, text: str, wanted: str) -> ModelError:
    return ModelError(f"{flag} takes {wanted}; not {text!r}.")


def _fixed_or_prior(flag: str, prior: type[Beta | Gamma], numbers: list[float]) -> Value:
    if len(numbers) == 1:
        return numbers[0]
    try:
        return prior(mean=numbers[0], sd=numbers[1])
    except ModelError as error:
        raise ModelError(f"{flag}{str(error).removeprefix(prior.__name__)}") from None
