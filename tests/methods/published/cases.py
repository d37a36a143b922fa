"""One untidy panel, fitted by several libraries."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

from ...panels import make_panel

SLOPES = ["x0", "x1"]
PANEL = {"entity": "firm", "time": "year"}


def untidy(n=18, t=10, rows=1, missing=0.1):
    """Shuffled, with holes, and with clusters that cut across the firms."""
    parts = [make_panel(n, t, 3, missing=missing, seed=seed) for seed in range(rows)]
    data = pd.concat(parts).reset_index().sample(frac=1, random_state=0)
    data["job"] = (data.firm * 5 + data.year // 4) % 7
    data["lone"] = 1.0 * (data.firm == 2) * (data.year > 4)
    data["cell"] = data.group * 100 + data.year
    return data.reset_index(drop=True)


def fitted(library, data, effects, weighted=False, names=SLOPES):
    """The fit, and the options that name its panel."""
    terms = " + ".join(names)
    if library == "pyfixest":
        formula = f"y ~ {terms} | {' + '.join(effects)}" if effects else f"y ~ {terms}"
        options = {"weights": "w" if weighted else None, "fixef_tol": 1e-13}
        return pytest.importorskip("pyfixest").feols(formula, data, **options), PANEL
    if library == "statsmodels":
        formula = f"y ~ {terms}" + "".join(f" + C({name})" for name in effects)
        formulas = pytest.importorskip("statsmodels.formula.api")
        weights = data.w if weighted else np.ones(len(data))
        return formulas.wls(formula, data, weights=weights).fit(), PANEL
    panel = data.set_index(["firm", "year"], drop=False)
    others = [name for name in effects if name not in PANEL.values()]
    model = PanelOLS(
        panel.y,
        panel[names].assign(one=1.0),
        weights=panel.w if weighted else None,
        entity_effects="firm" in effects,
        time_effects="year" in effects,
        other_effects=panel[others] if others else None,
    )
    return model.fit(), {}


def labels(library, data, name):
    """A column as clusters, in the form that suits the library."""
    if library == "PanelOLS" and name not in PANEL.values():
        return data.set_index(["firm", "year"])[name]
    return name
