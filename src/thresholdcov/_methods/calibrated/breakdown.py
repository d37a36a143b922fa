"""Why each calibrated standard error is what it is: a table, and a sentence."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import stats

from ..._common.messages import listing
from ..estimate import Estimate
from .notes import rests_on_prior, shows_sharing

_DOMINANT = 0.15  # of the variance, and at least twice an equal share
_PLAIN = 0.99  # the chance from which the residuals show a changing effect


def table(estimate: Estimate) -> pd.DataFrame:
    """A row for each coefficient in the focus."""
    parts, sample = estimate.chosen, estimate.sample
    independent = np.sqrt(parts["independent"])
    errors = np.sqrt(np.diag(estimate.cov))
    factor = np.divide(
        errors, independent, np.ones_like(errors), where=independent != 0
    )
    entities = sample.layout.entities
    least = max(_DOMINANT, 2 / len(entities))
    dominant = [
        ", ".join(
            f"{entities[at]} ({share:.0%})"
            for at, share in zip(largest, shares, strict=True)
            if share >= least
        )
        for largest, shares in zip(parts["largest"], parts["shares"], strict=True)
    ]
    size = np.abs(sample.regression.coefficients.to_numpy())
    half = independent * stats.t.ppf(0.975, estimate.dof)
    columns = {
        "independent": independent,
        "factor": factor,
        "factor_low": factor * parts["low"],
        "factor_high": factor * parts["high"],
        "std_error": errors,
        "dof": estimate.dof,
        "entities": parts["entities"],
        "dominant": dominant,
        "breakdown": np.divide(size, half, np.where(size, np.inf, 0), where=half != 0),
        **{name: parts[name] for name in ("prior_share", "law", "changing", "floored")},
        "clustered": np.sqrt(parts["clustered"]),
    }
    found = pd.DataFrame(columns, sample.names)
    return found[sample.of_interest]


def shown(found: pd.DataFrame) -> pd.DataFrame:
    """The table in words and few digits."""
    ranges = found.factor_low.map("{:.2f}-".format) + found.factor_high.map(
        "{:.2f}".format
    )
    columns = {
        "Clustered": found.clustered.map("{:.4g}".format),
        "If independent": found.independent.map("{:.4g}".format),
        "Factor": found.factor.map("x{:.2f}".format),
        "80% range": ranges,
        "Prior": found.prior_share.map("{:.0%}".format),
        "Std. error": found.std_error.map("{:.4g}".format),
        "Dof": found.dof.map("{:.0f}".format),
        "Breakdown": found.breakdown.map("x{:.2f}".format),
    }
    return pd.DataFrame(columns, found.index).replace(".*nan.*", "unknown", regex=True)


def sentence(name: Hashable, row: pd.Series) -> str:
    start = (
        f"{name}: with independent entities the standard error would be "
        f"{row.independent:.3g}."
    )
    entities = "No entity dominates."
    if row.dominant:
        entities = f"Much of the variance comes from {row.dominant}."
    parts = start, _on_sharing(row), _on_changes(row), entities, _on_breakdown(row)
    return " ".join(filter(None, parts))


def paragraph(found: pd.DataFrame) -> str:
    """The same for many coefficients at once, as in an event study."""
    low, high = found.factor.min(), found.factor.max()
    rejected = found.index[found.factor < found.breakdown]
    parts = [
        f"Allowing for shared shocks multiplies these standard errors by {low:.2f} to "
        f"{high:.2f}, and leaves {found.dof.min():.0f} to {found.dof.max():.0f} "
        "degrees of freedom.",
        f"The 5% test rejects zero for {listing(rejected) or 'none of them'}.",
    ]
    if found.floored.any():
        names = listing(found.index[found.floored])
        parts.append(f"The interval was raised to the clustered one for {names}.")
    if len(dominant := found.dominant[found.dominant != ""]):
        parts.append(
            f"A few entities carry much of the variance of {listing(dominant.index)}; "
            f"for the first they are {dominant.iloc[0]}."
        )
    return " ".join(parts)


def _on_sharing(row: pd.Series) -> str:
    change = f"{row.factor - 1:.0%}"
    if row.floored:
        return f"It was raised by {change}, to match the clustered interval."
    if rests_on_prior(row.prior_share, row.entities):
        sure = "which comes more from the prior than from the data"
    elif shows_sharing(row.factor_low, row.prior_share):
        sure = "and the data do show such shocks"
    else:
        sure = "though the data may have none"
    return f"Allowing for shared shocks adds {change}, {sure}."


def _on_changes(row: pd.Series) -> str:
    if row.law >= 0.5:
        seen = ", which the residuals suggest" if row.changing > _PLAIN else ""
        return (
            "A few large moves make up most of each entity's regressor, so the "
            f"interval allows for an effect that changes over time{seen}."
        )
    if row.changing > _PLAIN:
        return "The residuals suggest a lagged effect, which the interval allows for."
    return ""


def _on_breakdown(row: pd.Series) -> str:
    if row.breakdown <= 1:
        return "The 5% test does not reject zero, nor would it with a factor of 1."
    verdict = "rejects" if row.factor < row.breakdown else "does not reject"
    return (
        f"The 5% test {verdict} zero; it would for any factor up to "
        f"{row.breakdown:.2f}."
    )
