"""Each study's own regressor: CalibratedCov beside clustering by entity.

    python -m benchmarks.studies

The fits have entity and period effects, and neither controls nor weights.
"""

import pandas as pd
from linearmodels import PanelOLS

from thresholdcov import CalibratedCov, diagnostics

from .common import save, show
from .panels import PANELS, path_of


def row(name):
    data = pd.read_csv(path_of(name)).dropna(subset=["y", "x"])
    data = data.set_index(["entity", "period"])
    model = PanelOLS(data.y, data.x, entity_effects=True, time_effects=True)
    ours = model.fit(cov_type=CalibratedCov)
    usual = model.fit(
        cov_type="clustered", cluster_entity=True, auto_df=False, count_effects=False
    )
    length = [fit.conf_int().diff(axis=1).upper["x"] for fit in (ours, usual)]
    parts = diagnostics(ours).coefficients.loc["x"]
    return {
        "study": name,
        "estimate": ours.params["x"],
        "clustered": usual.std_errors["x"],
        "calibrated": ours.std_errors["x"],
        "interval_ratio": length[0] / length[1],
        "pvalue": ours.pvalues["x"],
        **parts[["dof", "factor", "breakdown", "prior_share", "law"]],
    }


if __name__ == "__main__":
    names = sorted(name for name in PANELS if path_of(name).parent.name == "studies")
    table = pd.DataFrame(map(row, names))
    save("studies", table)
    show("Real regressors", table)
