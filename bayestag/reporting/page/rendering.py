"""The report as one HTML page."""

from __future__ import annotations

import base64
import inspect
import io
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import jinja2
import pandas as pd

from bayestag.common.display import shown_value, with_index_shown
from bayestag.common.files import write_bytes
from bayestag.common.phrases import listing
from bayestag.comparison.ranking import Comparison
from bayestag.comparison.release import adjust_for_release
from bayestag.errors import ModelError, warn
from bayestag.inference.fit_result import Fit
from bayestag.reporting.advice import Advice
from bayestag.reporting.analysis import Analysis, results_of
from bayestag.reporting.outputs import PAGES, destination
from bayestag.reporting.page.sections import Code, Part, Picture, sections
from bayestag.reporting.results import Results, quietly

TITLE = "Tag-recovery analysis"


def report(
    source: Fit | Comparison | Analysis,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    title: str = TITLE,
    parameters: str | Iterable[str] | None = None,
    adjust: Mapping[str, Any] | None = None,
    reference: Mapping[str, float] | None = None,
    retrospective: int | None = None,
) -> None:
    """Write one HTML page that opens offline and prints, for readers who will not run Python.

    It opens with the answer. Then come the findings, the estimates and how they move with reporting
    and tag loss, the data, the equations and priors, the checks, convergence, and code that
    reproduces it.

    Parameters
    ----------
    source : Fit, or the result of `compare` or `analyze`
        For several models the estimates are averaged, and the best model is checked.
    path : path
        Ending in ``.html``.
    overwrite : bool
        Whether to replace a file that exists.
    title : str
    parameters : str or list of str, optional
        The rates to report. By default S, F, F_live, M, Z, u and selectivity, where estimated.
    adjust : dict, optional
        The keywords of `adjust_for_release`, to correct pooled survival for live releases. It is
        not for the result of `analyze`, which makes its own correction.
    reference : dict, optional
        Limits by rate, such as ``{"F": 0.3}``, for the chance in each year that it was above its
        limit, or that survival was below. With fleets or short steps, F is the year's total.
    retrospective : int, optional
        The number of years to peel off in a `retrospective` of the best model.

    Raises
    ------
    FileExistsError
        If the file exists and ``overwrite`` is false.
    """
    _check_adjust(adjust, source)
    if isinstance(source, Analysis):
        results = Results(source.comparison, parameters, adjust, results_of(source).record)
    elif isinstance(source, Fit | Comparison):
        results = Results(source, parameters, adjust)
    else:
        raise ModelError(
            "report takes a fit, or the result of bt.compare or bt.analyze, "
            f"not a {type(source).__name__}."
        )
    target = destination(path, PAGES, overwrite)
    advice = Advice(results, reference, retrospective)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayestag.reporting.page", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with quietly():
        content = {name: list(map(_shown, own)) for name, own in sections(advice).items()}
    if isinstance(advice.retrospective, ModelError):
        warn(f"The report has no retrospective. {advice.retrospective}")
    page = environment.get_template("page.html").render(title=title, sections=content)
    write_bytes(page.encode(), target, overwrite)


def _check_adjust(adjust: object, source: object) -> None:
    if adjust is None:
        return
    if isinstance(source, Analysis):
        raise ModelError(
            "adjust is for your own pooled models. To correct an analysis for live releases, give "
            "analyze both reporting and release_survival."
        )
    keywords = list(inspect.signature(adjust_for_release).parameters)[1:]
    if not isinstance(adjust, Mapping) or not set(adjust) <= set(keywords):
        raise ModelError(f"adjust takes a dict with keys from {listing(keywords)}, not {adjust!r}.")


def _shown(part: Part) -> dict[str, Any]:
    """A part as plain values, for the template to escape."""
    if isinstance(part, Picture):
        return _picture(part)
    if isinstance(part, Code):
        return {"kind": "code", "text": part.text}
    if isinstance(part, pd.DataFrame):
        frame = with_index_shown(part)
        return {
            "kind": "table",
            "header": list(frame),
            "numeric": [any(map(pd.api.types.is_number, x.dropna())) for _, x in frame.items()],
            "rows": [list(map(shown_value, row)) for row in frame.astype(object).to_numpy()],
        }
    return {"kind": "list" if isinstance(part, list) else "text", "text": part}


def _picture(picture: Picture) -> dict[str, Any]:
    try:
        figure = picture.draw()
    except ModelError as error:  # too many panels
        return {"kind": "text", "text": f"A figure is left out. {error}"}
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    return {"kind": "picture", "svg": encoded, "caption": picture.caption}
