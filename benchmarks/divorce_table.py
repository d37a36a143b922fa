"""Table 6 of Bai, Choi and Liao, beside the printed values.

python -m benchmarks.divorce_table PATH_TO_DIVORCE_CSV
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from linearmodels import PanelOLS

import thresholdcov

from .common import PUBLISHED, show

PAPER_THRESHOLD = {"no_trends": 0.2, "state_trends": 0.1}


def columns(data: pd.DataFrame, model_name: str) -> pd.DataFrame:
    laws = [name for name in data if name.startswith("yrs_")]
    exog = data[laws]
    if model_name == "state_trends":
        state, year = (data.index.get_level_values(level) for level in (0, 1))
        trends = pd.get_dummies(state, drop_first=True, dtype=float).set_axis(
            data.index
        )
        exog = exog.join(trends.mul(year - year.min(), axis=0))
    model = PanelOLS(
        data.divorce_rate,
        exog,
        weights=data.population,
        entity_effects=True,
        time_effects=True,
    )
    white = model.fit(cov_type="robust")
    results = {
        "ols": model.fit(),
        "white": white,
        "cluster_entity": model.fit(cov_type="clustered", cluster_entity=True),
        "cluster_time": model.fit(cov_type="clustered", cluster_time=True),
    }
    literal = {"focus": laws, "bandwidth": 3, "standardize": False, "psd": "ignore"}
    for name, m in {
        "hac": np.inf,
        "dk": 0,
        "hard": PAPER_THRESHOLD[model_name],
    }.items():
        results[name] = thresholdcov.with_cov(
            white, "threshold", threshold=m, **literal
        )
    chosen = thresholdcov.diagnostics(
        thresholdcov.with_cov(white, "threshold", **literal)
    )
    share = thresholdcov.diagnostics(results["hard"]).share_kept
    print(f"\n{model_name}: the paper's M keeps {share:.1%} of the pairs;")
    print(f"cross-validation picks M={chosen.threshold:g}.")
    errors = {name: np.sqrt(np.diag(r.cov)[: len(laws)]) for name, r in results.items()}
    return pd.DataFrame({"beta": white.params[laws], **errors})


def main(path: str) -> None:
    data = pd.read_csv(path).set_index(["state", "year"])
    printed = pd.read_csv(PUBLISHED / "paper_divorce_table.csv", index_col=[0, 1])
    for name in PAPER_THRESHOLD:
        ours, paper = columns(data, name), printed.loc[name]
        table = ours.map("{:.3f}".format) + " / " + paper.map("{:.3f}".format)
        table.loc["largest gap"] = (ours - paper).abs().max().map("{:.3f}".format)
        show(f"{name}: ours / the paper's", table.reset_index(names="regressor"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="the path to divorce.csv")
    warnings.simplefilter("ignore", thresholdcov.CollapseWarning)
    main(parser.parse_args().path)
