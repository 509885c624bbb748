"""What an analysis found, for a reader who will see nothing else."""

from __future__ import annotations

from collections.abc import Iterator

from bayestag.reporting.results import Results
from bayestag.reporting.wording import protocol_findings
from bayestag.reporting.wording.check_findings import check_findings
from bayestag.reporting.wording.rate_findings import rate_findings, reporting_findings
from bayestag.reporting.words import model_names, share


def findings(results: Results) -> list[str]:
    """The estimates; the checks, and what was done about them; the models; and the file."""
    record = results.record
    sentences = [*rate_findings(results), *results.omissions, *reporting_findings(results)]
    if record:
        sentences += protocol_findings.young(record)
        sentences += protocol_findings.remedies(record)
    sentences += check_findings(results)
    sentences += _averaging(results)
    if record:
        sentences += protocol_findings.models(record)
    warnings = results.data.warnings
    return sentences + [f"From reading the table: {warning}" for warning in warnings]


def _averaging(results: Results) -> Iterator[str]:
    weights = results.weights
    if len(weights) > 1:
        yield (
            f"The estimates are averaged over {len(weights)} models. The one that predicts best, "
            f"{model_names(weights.index[:1])}, has {share(weights.iloc[0])} of the weight, "
            "and is the one checked."
        )
