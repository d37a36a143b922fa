"""The papers that are cited for estimators which are no method of ours."""

from __future__ import annotations

from .references import Reference

ARELLANO = Reference(
    ("Arellano, Manuel",),
    1987,
    "Computing robust standard errors for within-groups estimators",
    "Oxford Bulletin of Economics and Statistics",
    volume="49",
    pages="431--434",
)
CONLEY = Reference(
    ("Conley, Timothy G.",),
    1999,
    "GMM estimation with cross sectional dependence",
    "Journal of Econometrics",
    volume="92",
    pages="1--45",
)
DRISCOLL_KRAAY = Reference(
    ("Driscoll, John C.", "Kraay, Aart C."),
    1998,
    "Consistent covariance matrix estimation with spatially dependent panel data",
    "Review of Economics and Statistics",
    volume="80",
    pages="549--560",
)
WHITE = Reference(
    ("White, Halbert",),
    1980,
    "A heteroskedasticity-consistent covariance matrix estimator and a direct test for "
    "heteroskedasticity",
    "Econometrica",
    volume="48",
    pages="817--838",
)
CALLAWAY_SANTANNA = Reference(
    ("Callaway, Brantly", "Sant'Anna, Pedro H. C."),
    2021,
    "Difference-in-differences with multiple time periods",
    "Journal of Econometrics",
    volume="225",
    pages="200--230",
)
SANTANNA_ZHAO = Reference(
    ("Sant'Anna, Pedro H. C.", "Zhao, Jun"),
    2020,
    "Doubly robust difference-in-differences estimators",
    "Journal of Econometrics",
    volume="219",
    pages="101--122",
)
