"""The papers behind the rows that are not methods of their own."""

from __future__ import annotations

from .._common.references import Reference
from .._methods import METHODS

_ARELLANO = Reference(
    ("Arellano, Manuel",),
    1987,
    "Computing robust standard errors for within-groups estimators",
    "Oxford Bulletin of Economics and Statistics",
    volume="49",
    pages="431--434",
)
_CONLEY = Reference(
    ("Conley, Timothy G.",),
    1999,
    "GMM estimation with cross sectional dependence",
    "Journal of Econometrics",
    volume="92",
    pages="1--45",
)
_DRISCOLL_KRAAY = Reference(
    ("Driscoll, John C.", "Kraay, Aart C."),
    1998,
    "Consistent covariance matrix estimation with spatially dependent panel data",
    "Review of Economics and Statistics",
    volume="80",
    pages="549--560",
)
_WHITE = Reference(
    ("White, Halbert",),
    1980,
    "A heteroskedasticity-consistent covariance matrix estimator and a direct test for "
    "heteroskedasticity",
    "Econometrica",
    volume="48",
    pages="817--838",
)
BY_ROW = {
    "robust": (_WHITE,),
    "cluster_entity": (_ARELLANO,),
    "cluster_time": (_ARELLANO,),
    "cluster_both": METHODS["multiway"].references,
    "kernel": (_DRISCOLL_KRAAY,),
    "conley": (_CONLEY,),
}
