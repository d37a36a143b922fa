"""What a report's rows add up to, in plain sentences that favour none of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._methods.calibrated.notes import rests_on_prior
from .rows import Row, Rows


def sentences(found: Rows, level: float) -> list[str]:
    test = f"the {100 * (1 - level):.3g}% level"
    others = [row for value, row in found.cautions.items() if value != 1]
    rows = [row for row in found.all if not any(row is other for other in others)]
    return [
        _on_estimators(*_split({row.label: row for row in rows}, level), test),
        *_on_prior(found, level),
        *_on_trust(found.all),
    ]


def _joined(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _named(labels: list[str]) -> str:
    return _joined(f'"{label}"' for label in labels)


def _split(rows: dict[str, Row], level: float) -> tuple[list[str], list[str]]:
    """The names of those that reject zero, and of those that do not."""
    rejects = {
        name: bool(row.numbers.pvalue < 1 - level)
        for name, row in rows.items()
        if row.numbers is not None
    }
    return [n for n in rejects if rejects[n]], [n for n in rejects if not rejects[n]]


def _on_estimators(reject: list[str], accept: list[str], test: str) -> str:
    count = len(reject) + len(accept)
    if not (reject and accept):
        verdict = f"all {count} reject" if reject else f"none of the {count} rejects"
        return (
            f"The verdict does not depend on the estimator: {verdict} zero at {test}."
        )
    start = f"The verdict depends on the estimator. At {test},"
    if len(accept) <= len(reject):
        return f"{start} all reject zero except {_named(accept)}."
    return f"{start} zero is rejected only by {_named(reject)}."


def _on_prior(found: Rows, level: float) -> Iterator[str]:
    if found.calibration is None:
        return
    reject, accept = _split({f"{v:g}": row for v, row in found.cautions.items()}, level)
    if reject and accept:
        yield (
            f"It depends on the prior: CalibratedCov rejects zero at caution "
            f"{_joined(reject)}, but not at {_joined(accept)}. The default is 1."
        )
    else:
        yield (
            "It does not depend on the prior, over the range shown: CalibratedCov "
            f"{'always' if reject else 'never'} rejects zero."
        )
    if rests_on_prior(found.calibration.prior_share, found.calibration.entities):
        yield (
            "These data can hardly show whether entities share shocks, so the width of "
            "CalibratedCov's interval rests mostly on its prior."
        )


def _on_trust(rows: list[Row]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        if row.numbers is not None and row.doubts:
            by_reason[row.doubts[0]].append(row.label)
    for reason, labels in by_reason.items():
        yield f"Do not rely on {_named(labels)} here, because {reason}."
    yield "Clustering and the jackknife assume that different clusters share no shocks."
