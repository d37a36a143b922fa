"""A panel with staggered laws. ``python -m tests.staggered.data`` prints it for R."""

import numpy as np
import pandas as pd

from thresholdcov import staggered

UNEVEN = [2000, 2001, 2002, 2004, 2005, 2008, 2009, 2011]


def laws(n=90, years=range(2000, 2008), cohorts=(2003, 2004, 2006), seed=0):
    """A third is never treated. ``z`` and ``w`` are constant; ``x`` and ``v`` vary."""
    rng, years = np.random.RandomState(seed), np.array(years)
    state, at = np.divmod(np.arange(n * len(years)), len(years))
    dates = np.resize([*cohorts, *[np.nan] * (len(cohorts) // 2 or 1)], n)[state]
    data = pd.DataFrame({"state": state, "year": years[at], "first": dates})
    data["law"] = 1 * (data.year >= dates)
    data["z"] = rng.standard_normal(n)[state] + 0.3 * np.isfinite(dates)
    data["x"] = data.z + rng.standard_normal(len(data))
    data["w"] = rng.lognormal(0, 0.5, n)[state]
    data["v"] = data.w * rng.lognormal(0, 0.3, len(data))
    effect = data.law * (1 + 0.3 * (data.year - dates).fillna(0))
    data["y"] = effect + 0.2 * at * data.z + data.x + rng.standard_normal(len(data))
    return data.assign(region=state % 7, kind=np.array([*"abc"])[state // 4 % 3])


def study(data, **options):
    named = {"entity": "state", "time": "year"}
    named |= {} if "cohort" in options else {"treated": "law"}
    return staggered(data, "y", **named | options)


PANELS = {
    "even": laws(),
    "uneven": laws(years=UNEVEN, cohorts=(2002, 2004, 2007, 2009)),
    "biennial": laws(years=range(2000, 2016, 2), cohorts=(2006, 2008, 2012)),
    "late": laws(cohorts=(2001, 2004, 2008, 2010)),
}

if __name__ == "__main__":
    print(pd.concat(PANELS, names=["panel", "row"]).to_csv())
