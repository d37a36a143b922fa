"""Callaway and Sant'Anna's estimates, one cohort and period at a time."""

import numpy as np
import pandas as pd
import statsmodels.api as sm


def effect(change, treated, w, x):
    """Sant'Anna and Zhao's equation 3.1, which without x is a difference of means."""
    x = np.column_stack([np.ones(len(w)), x])
    logit = sm.GLM(1.0 * treated, x, sm.families.Binomial(), var_weights=w)
    odds = np.exp(x @ logit.fit(tol=1e-13).params)
    left = change - x @ sm.WLS(change, x, w * ~treated).fit().params
    return np.average(left, 0, w * treated) - np.average(left, 0, w * odds * ~treated)


def estimates(data, by, comparison="never", weights=None, controls=(), anticipation=0):
    data = data.dropna(subset="y").assign(one=1.0)
    weights, found = weights or "one", []
    first = data.groupby("state")["first"].max().fillna(np.inf)
    size = data.sort_values("year").groupby("state")[weights].first()
    waves = {year: rows.set_index("state") for year, rows in data.groupby("year")}
    for cohort in first[first < np.inf].unique():
        base = cohort - 1 - anticipation
        for year in waves:
            if year == base or (year < cohort and by != "event_time"):
                continue
            later = max(year, base) + anticipation if comparison == "not_yet" else 9999
            both = waves[year].index.intersection(waves[base].index)
            both = both[(first[both] == cohort) | (first[both] > later)]
            treated = (first[both] == cohort).to_numpy()
            if treated.all() or not treated.any():
                continue
            early = waves[min(year, base)].loc[both]
            change = (waves[year].y - waves[base].y)[both].to_numpy()
            value = effect(
                change, treated, early[weights].to_numpy(), early[list(controls)]
            )
            key = {"event_time": year - cohort, "cohort": cohort, "period": year}
            found.append((key.get(by, 0), value, size[both] @ treated))
    table = pd.DataFrame(found, columns=["key", "value", "size"])
    totals = table.assign(value=table.value * table["size"]).groupby("key").sum()
    return totals.value / totals["size"]
