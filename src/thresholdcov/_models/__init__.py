"""One file for each library: read its fit into a ``Regression``.

These files are the only place for another library's private names. A file that is
named LIBRARY_fits has ``read(fit, entity, time)``, and is imported when a fit from
that library arrives.
"""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .._panel.regression import Regression


def library_of(fit: Any) -> str | None:
    """The name of the library that made it, if that has a reader."""
    for owner in type(fit).__mro__:
        library = owner.__module__.partition(".")[0]
        if library.isidentifier() and find_spec(f"{__name__}.{library}_fits"):
            return library
    return None


def read(fit: Any, entity: Any, time: Any) -> Regression:
    """Read a fit on flat data, from whichever library made it."""
    if (library := library_of(fit)) is None:
        raise unsupported(fit)
    return import_module(f"{__name__}.{library}_fits").read(fit, entity, time)


def unsupported(fit: Any, what: str | None = None) -> TypeError:
    return TypeError(
        "thresholdcov cannot read this fit. Expected the results of a linearmodels "
        "panel model, OLS, IV2SLS or AbsorbingLS; of pyfixest's feols, fepois, feglm "
        "or did2s; or of statsmodels' OLS, WLS, GLM, Logit, Probit or Poisson; not "
        f"{what or type(fit).__name__}. Fit one of those, or pass the arrays of "
        "another least-squares fit to panel_cov."
    )
