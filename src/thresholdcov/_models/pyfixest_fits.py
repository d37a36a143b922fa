"""Read pyfixest's ``feols``, ``fepois``, ``feglm`` and ``did2s``, with checks."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import model_matrix
from formulaic.errors import FormulaicError
from scipy import stats

from .._common.numerics import Floats
from .._panel.effects import coded
from .._panel.regression import INSTRUMENTED, LEAST_SQUARES, NONLINEAR, Regression
from .._panel.rows import Rows
from . import flat, separation, unsupported
from .library import PYFIXEST, close, variable_labels
from .pyfixest_did2s import with_first_stage

_CLASSES = ("Feols", "Feiv", "Fepois", "Felogit", "Feprobit", "Fegaussian")
_NONLINEAR = ("fepois", "feglm-logit", "feglm-probit")
# The last two are plain feols.
_METHODS = (*_NONLINEAR, "feglm-gaussian", "feols", "did2s", "twfe", "saturated")
_STATISTICS = {  # by maketables' keys
    **{key: f"_{key}" for key in ("r2", "adj_r2", "r2_within", "adj_r2_within")},
    **{"rmse": "_rmse", "pseudo_r2": "_pseudo_r2", "ll": "_loglik"},
    **{"deviance": "deviance", "f_statistic": "_f_stat_1st_stage"},
}
# Its names, unlike patsy's, do not say which level i(rel, ref=-1) leaves out.
_BASE = re.compile(r"\bi\(\s*(\w+)[^()]*?\bref\s*=\s*['\"]?(-?\d+(?:\.\d+)?)")
_TINY = 1e-2  # near enough to the tolerance at which pyfixest stops demeaning
_agree = PYFIXEST.require_close


def read(fit: Any, entity: Any, time: Any) -> Regression:
    get = partial(PYFIXEST.private, fit)
    _check_kind(fit)
    params = pd.Series(get("_beta_hat"), get("_coefnames"))  # coef() would write to it
    root = np.sqrt(np.asarray(get("_weights"), dtype=float)).reshape(-1, 1)
    x, z, residuals = _arrays(fit, params, root)
    data, method = get("_data"), get("_method")
    if len(data) != len(x):
        raise PYFIXEST.unreadable("its data do not match its arrays")
    sets = [coded(c) for c in np.asarray(get("_fe")).T] if get("_has_fixef") else []
    exog, separated = None, np.zeros(len(x), bool)
    if not sets:  # Undo the weights, and the rounding that they leave.
        exog = x / root.clip(1e-300)
        exog = np.where(
            np.abs(exog - exog.round()) < 1e-12 * np.abs(exog), exog.round(), exog
        )
    if method in _NONLINEAR:
        outcome = np.ravel(get("_Y_untransformed").loc[data.index]).astype(float)
        certain = separation.certain(outcome, get("_Y_hat_response"), "glm" in method)
        plain = x / root.clip(1e-300) if exog is None else exog
        separated = separation.separated(plain, certain, sets)
        if sets and separated.any():
            x = root * separation.on_the_rest(plain, sets, root[:, 0] ** 2 * ~separated)
    instruments = None
    if get("_is_iv"):
        x = flat.projected(x, z)
        instruments = _plain(z, root, pd.Index(get("_coefnames_z")), data)

    # It numbers the rows afresh, and those of a split sample among themselves.
    kept = None if get("_sample_split_var") else data.index.to_numpy()
    total = len(get("_Y_untransformed")) + len(get("_na_index"))
    counts, kind = None, NONLINEAR if method in _NONLINEAR else LEAST_SQUARES
    if get("_weights_name") is not None and get("_weights_type") == "fweights":
        counts = data[get("_weights_name")].to_numpy(dtype=float)
    about = {
        "model": f"pyfixest {method}",
        "outcome": get("_depvar"),
        "effects": (get("_fixef") or "").replace(" ", "") if sets else None,
        "bases": {f"{z}::": float(at) for z, at in _BASE.findall(get("_fml"))},
        **_for_tables(fit),
    }
    regression = flat.regression(
        PYFIXEST,
        x=x,
        residuals=residuals,
        root=root,
        params=params,
        rows=Rows(kept=kept, total=total, index=None, table=data),
        entity=entity,
        time=time,
        exog=exog,
        absorbed=sets,
        counts=counts,
        separated=separated,
        plain=_plain(x, root, params.index, data) if sets else None,
        instruments=instruments,
        endogenous=params.index.drop(get("_coefnames_z"), "ignore")
        if get("_is_iv")
        else (),
        kind=INSTRUMENTED if get("_is_iv") else kind,
        clusters=(
            get("_cluster_df").iloc[:, : len(get("_clustervar"))]
            if get("_is_clustered")
            else None
        ),
        formula=get("_fml"),
        about=about,
    )
    if method == "feglm-probit":
        ratio = _probit_ratio(get("_Y_hat_link"), outcome)
        used = ~separated & (root[:, 0] > 0)
        return flat.with_observed_hessian(regression, ratio[used])
    return with_first_stage(fit, regression) if method == "did2s" else regression


def _for_tables(fit: Any) -> dict[str, Any]:
    found = {key: getattr(fit, name, None) for key, name in _STATISTICS.items()}
    if found["deviance"] is not None:
        found["deviance"] = float(np.ravel(found["deviance"])[0])
    if PYFIXEST.private(fit, "_sample_split_var"):
        found["split"] = str(PYFIXEST.private(fit, "_sample_split_value"))
    return found | {"labels": variable_labels(PYFIXEST.private(fit, "_data"))}


def _early_feglm(fit: Any) -> bool:
    """Before 0.50, feglm left its arrays unweighted, and never said that it converged.

    Its scores sum to zero only if it did, and that is checked for every fit.
    """
    method, outcome = (PYFIXEST.private(fit, name) for name in ("_method", "_Y"))
    return method.startswith("feglm") and bool(np.isin(outcome, (0, 1)).all())


def _arrays(fit: Any, params: pd.Series, root: Floats) -> tuple[Floats, Floats, Floats]:
    """The regressors, instruments and residuals, weighted and without effects."""
    get = partial(PYFIXEST.private, fit)
    names = "_X", "_Z" if get("_is_iv") else "_X", "_u_hat"
    x, z, residuals = (np.asarray(get(name), dtype=float) for name in names)
    residuals, outcome = residuals.ravel(), np.ravel(get("_Y"))
    if x.shape != (len(residuals), len(params)) or len(z) != len(x):
        raise PYFIXEST.unreadable("its arrays do not match its coefficients")
    # From its pull request 1520 on, linear models keep their arrays unweighted.
    hessian, weighted = get("_hessian"), z * root
    unweighted = not close(z.T @ z, hessian) and close(weighted.T @ weighted, hessian)
    if _early_feglm(fit):
        x, z, residuals = x * root, weighted, residuals * root[:, 0]
    else:
        if unweighted:
            x, z, outcome = x * root, weighted, outcome * root[:, 0]
            if not close(x @ params.to_numpy() + residuals, outcome):
                residuals = residuals * root[:, 0]
        _agree("residuals", x @ params.to_numpy() + residuals, outcome)
        _agree("scores", z * residuals[:, None], get("_scores"))
    _agree("Hessian's elements", z.T @ z, hessian)
    return x, z, residuals


def _plain(x: Floats, root: Floats, names: pd.Index, data: pd.DataFrame) -> Floats:
    """Unweighted, and with their effects if they are columns of the data.

    A term that the effects have left tiny is worked out again, to see what it was.
    """
    found = x / root.clip(1e-300)
    for at, name in enumerate(names):
        if name in data and pd.api.types.is_numeric_dtype(data[name]):
            found[:, at] = data[name].to_numpy(dtype=float)
        elif np.abs(found[:, at]).max() < _TINY:
            with suppress(FormulaicError, SyntaxError, ValueError):
                (found[:, at],) = np.transpose(
                    model_matrix(f"0 + {name}", data, context={}, output="numpy")
                )
    return found


def _probit_ratio(index: Floats, outcome: Floats) -> Floats:
    """Each row's observed information over the expected."""
    normal, index = stats.norm, index * (2 * outcome - 1)
    mills = np.exp(normal.logpdf(index) - normal.logcdf(index))
    return (mills + index) * np.exp(normal.logsf(index) - normal.logpdf(index))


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
    if method in _NONLINEAR and not converged and not _early_feglm(fit):
        raise ValueError(f"{method} did not converge. Raise its iwls_maxiter.")
