"""Why each calibrated standard error is what it is: a table, and a sentence."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import stats

from .._methods.estimate import Estimate

_DOMINANT = 0.15  # of the variance, and at least twice an equal share
_SUSPECT = 3  # a factor from which to mention omitted dynamics


def table(estimate: Estimate) -> pd.DataFrame | None:
    """A row for each coefficient in the focus; None if the method has no parts."""
    parts, sample = estimate.chosen, estimate.sample
    if "independent" not in parts:
        return None
    independent = np.sqrt(parts["independent"])
    errors = np.sqrt(np.diag(estimate.cov))
    factor = np.divide(errors, independent, np.ones_like(errors), where=independent > 0)
    count = np.where(parts["readings"] < 1, np.nan, parts["readings"])
    low, high = (factor * np.sqrt(count / stats.chi2.ppf(q, count)) for q in (0.9, 0.1))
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
    columns = {"independent": independent, "factor": factor}
    columns |= {"factor_low": low, "factor_high": high, "std_error": errors}
    columns |= {
        "dof": estimate.dof,
        "entities": parts["entities"],
        "dominant": dominant,
    }
    found = pd.DataFrame(columns, sample.regression.names)
    return found[sample.focus | ~sample.focus.any()]


def shown(found: pd.DataFrame) -> pd.DataFrame:
    """The table in words and few digits."""
    ranges = [
        "unknown" if np.isnan(low) else f"{low:.2f}-{high:.2f}"
        for low, high in zip(found.factor_low, found.factor_high, strict=True)
    ]
    columns = {
        "If independent": found.independent.map("{:.4g}".format),
        "Shared shocks": found.factor.map("x{:.2f}".format),
        "80% range": ranges,
        "Std. error": found.std_error.map("{:.4g}".format),
        "Dof": found.dof.map("{:.0f}".format),
    }
    return pd.DataFrame(columns, found.index)


def sentence(name: Hashable, row: pd.Series) -> str:
    change = f"{abs(row.factor - 1):.0%}"
    effect = (
        f"add {change}" if row.factor >= 0.995 else f"offset each other by {change}"
    )
    if np.isnan(row.factor_low):
        sure = "which is uncertain, as the fit absorbs the direct evidence"
    elif row.factor_low > 1 or row.factor_high < 1:
        sure = "which is clear in the data"
    else:
        sure = "which could be chance"
    entities = "No entity dominates."
    if row.dominant:
        entities = f"Much of the variance comes from {row.dominant}."
    if row.factor > _SUSPECT:
        entities += (
            " An effect that builds up over time looks like a shared shock too; if "
            "that may be the cause, give the model lags or event dummies."
        )
    return (
        f"{name}: with independent entities the standard error would be "
        f"{row.independent:.3g}. Shared shocks {effect}, {sure}. {entities}"
    )
