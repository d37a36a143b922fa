"""Read pyfixest's ``feols``, ``fepois`` and ``did2s``, checking its private arrays."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._panel.effects import coded, unspanned
from .._panel.regression import Regression
from .._panel.rows import Rows
from . import flat, unsupported
from .library import PYFIXEST
from .pyfixest_did2s import with_first_stage

_CLASSES = ("Feols", "Feiv", "Fepois")
# The last two are plain feols.
_METHODS = ("feols", "fepois", "did2s", "twfe", "saturated")
_agree = PYFIXEST.require_close


def read(fit: Any, entity: Any, time: Any) -> Regression:
    get = partial(PYFIXEST.private, fit)
    _check_kind(fit)
    params = pd.Series(get("_beta_hat"), get("_coefnames"))  # coef() would write to it
    x, z, residuals = (np.asarray(get(n), dtype=float) for n in ("_X", "_Z", "_u_hat"))
    residuals, outcome = residuals.ravel(), np.ravel(get("_Y"))
    if x.shape != (len(residuals), len(params)) or len(z) != len(x):
        raise PYFIXEST.unreadable("its arrays do not match its coefficients")
    _agree("residuals", x @ params.to_numpy() + residuals, outcome)
    _agree("scores", z * residuals[:, None], get("_scores"))
    _agree("Hessian's elements", z.T @ z, get("_hessian"))
    root = np.sqrt(np.asarray(get("_weights"), dtype=float)).reshape(-1, 1)
    exog = None
    if not get("_has_fixef"):  # Undo the weights, and the rounding that they leave.
        exog = x / root
        exog = np.where(
            np.abs(exog - exog.round()) < 1e-12 * np.abs(exog), exog.round(), exog
        )
    if get("_is_iv"):
        x = flat.projected(x, z)

    data = get("_data")
    if len(data) != len(x):
        raise PYFIXEST.unreadable("its data do not match its arrays")
    # It numbers the rows afresh, and those of a split sample among themselves.
    kept = None if get("_sample_split_var") else data.index.to_numpy()
    total = len(get("_Y_untransformed")) + len(get("_na_index"))
    levels = np.asarray(get("_k_fe")) if get("_has_fixef") else np.ones(0)
    counts = None
    if get("_weights_name") is not None and get("_weights_type") == "fweights":
        counts = data[get("_weights_name")].to_numpy(dtype=float)
    statistics = {"r2": "_r2", "adj_r2": "_adj_r2", "r2_within": "_r2_within"}
    about = {
        "model": f"pyfixest {get('_method')}",
        "outcome": get("_depvar"),
        "effects": (get("_fixef") or "").replace(" ", "") if len(levels) else None,
        **{key: getattr(fit, name, None) for key, name in statistics.items()},
    }
    regression = flat.regression(
        PYFIXEST,
        x=x,
        residuals=residuals,
        params=params,
        rows=Rows(kept=kept, total=total, index=None, table=data),
        entity=entity,
        time=time,
        exog=exog,
        root=root,
        removed=unspanned(map(coded, np.asarray(get("_fe")).T)) if len(levels) else (),
        n_effects=int(levels.sum() - max(len(levels) - 1, 0)),
        only_effect=np.ravel(get("_fe")) if len(levels) == 1 else None,
        counts=counts,
        about=about,
    )
    return (
        with_first_stage(fit, regression) if get("_method") == "did2s" else regression
    )


def _check_kind(fit: Any) -> None:
    if type(fit).__name__ == "FixestMulti":
        raise TypeError(
            "This is several pyfixest models. Pass one at a time, from fit.to_list()."
        )
    if type(fit).__name__ == "LPDID":
        raise TypeError(
            "thresholdcov cannot read pyfixest's lpdid, which keeps only a table of "
            "estimates and not their residuals. Fit each horizon's regression with "
            "feols, or use did2s."
        )
    if type(fit).__name__ not in _CLASSES:
        raise unsupported(fit)
    method = PYFIXEST.private(fit, "_method")
    two_stages = str(getattr(fit, "_depvar", "")).endswith("_hat")
    if method not in _METHODS or (method == "did2s" and not two_stages):
        raise unsupported(fit, f"pyfixest's {method}")
    if getattr(fit, "_lean", False) or not getattr(fit, "_store_data", True):
        raise ValueError(
            "pyfixest has deleted this fit's data, as lean=True or store_data=False "
            "asks it to. Fit again with lean=False and store_data=True."
        )
    if not len(PYFIXEST.private(fit, "_coefnames")):
        raise ValueError("The model has no regressors, so there is no covariance.")
    # Before 0.50, only the private name is ever set.
    converged = getattr(fit, "convergence", True) or getattr(fit, "_convergence", False)
    if method == "fepois" and not converged:
        raise ValueError("fepois did not converge. Raise its iwls_maxiter.")
