"""The estimator of Bai, Choi and Liao."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._common import papers
from ..._common.checks import number_below
from ..._common.messages import RepairWarning, warn
from ..._common.numerics import Floats
from ..._common.references import Reference
from ..._engine.workers import Workers
from ..._panel.sample import Sample
from .. import from_cov
from ..estimate import Estimate
from ..laws import JointTest, Law, Restrictions
from ..method import REPAIRED, Method
from ..offers import Offer, Variant, too_short
from . import meat, notes
from .collapse import collapse_notes, collapsed
from .findings import ThresholdFindings
from .options import VALUES, Options, check
from .scores import Thresholding

_NORM, _A_SECOND = 50, 2e10  # products that a norm is worth, and that a second holds
_THIN = 0.2  # of the robust variance, where restrictions outnumber the period sums


class Threshold(Method):
    key, label, stock_tests = "threshold", "ThresholdCov", True
    tunes = True
    references = (
        Reference(
            ("Bai, Jushan", "Choi, Sung Hoon", "Liao, Yuan"),
            2024,
            "Standard errors for panel data models with unknown clusters",
            "Journal of Econometrics",
            volume="240",
            pages="105004",
            note="arXiv:1910.07406",
        ),
    )
    offers = (
        Offer(
            "conley",
            "Conley",
            32,
            compared=True,
            needs=("coordinates", "radius"),
            options={"threshold": 0},
            family="conley",
            references=(papers.CONLEY,),
        ),
        Offer(
            "hard",
            "ThresholdCov",
            30,
            "Bai-Choi-Liao",
            compared=True,
            options={"method": "hard"},
            family=key,
        ),
        Offer(
            "soft",
            "ThresholdCov, soft",
            31,
            "Bai-Choi-Liao, soft",
            compared=True,
            reported=False,
            options={"method": "soft"},
            family=key,
        ),
    )
    values = VALUES

    def needs_periods(self, options: Mapping[str, Any]) -> bool:
        return isinstance(options.get("threshold", "cv"), str)

    def needs_order(self, options: Mapping[str, Any]) -> bool:
        lags, near = (
            options.get("bandwidth"),
            options.get("radius") not in (None, np.inf),
        )
        conley = near and lags is None and options.get("threshold") == 0
        lagless = conley or number_below(lags) in (0, np.inf)
        return self.needs_periods(options) or not lagless

    def needs_grid(self, options: Mapping[str, Any]) -> bool:
        return True

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Options:
        return check(sample, **options)

    def estimate(self, sample: Sample, options: Options, workers: Workers) -> Estimate:
        return estimate(sample, options, workers)

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        layout, q = found.sample.layout, len(given.errors)
        many = q >= len(layout.periods) * len(layout.cluster_sizes)
        if (
            many
            and not layout.one_period
            and from_cov.least_share(
                found.sample, given, self.restricted(found, given.weights)
            )
            < _THIN
        ):
            raise ValueError(
                f"the covariance is singular, or nearly so, because {q} "
                f"restrictions are too many for {len(layout.periods)} periods"
            )
        return super().joint(found, given, model_dof)

    def seconds(self, sample: Sample, options: Options) -> float:
        if options["threshold"] in (0, np.inf):
            return 0
        k, n_periods = sample.basis.n_focus, len(sample.layout.periods)
        pairs = sample.layout.tiling(max(k, 1), n_periods).n_pairs
        return pairs * k**2 * (n_periods + _NORM) / _A_SECOND

    def doubts(self, found: Estimate) -> list[str]:
        short = too_short(len(found.sample.layout.periods), notes.SHORT_PANEL)
        return [short if z == short else z for z in found.chosen["doubts"]]

    def collapsed(self, found: Estimate, weights: Floats) -> bool:
        flags, involved = found.chosen.get("collapsed"), weights.any(axis=0)
        return flags is not None and bool(flags[involved].all())

    def settings(self, found: Estimate, law: Law | None) -> dict[str, str]:
        return notes.settings(found)

    def ignores(self, offer: Offer, options: Mapping[str, Any]) -> set[str]:
        if offer.needs:
            return {"clusters"}
        # The paper's clusters are unknown, and Conley's values are for Conley's alone.
        found = {"clusters", "coordinates", "radius", "distance_kernel"}
        if options.get("radius") is not None:
            found.add("cross_lags")
            if options.get("cross_lags") is False:  # Hsiang's lags can be endless.
                found.add("bandwidth")
            if options.get("threshold") == 0:
                found.add("threshold")
        return found | super().ignores(offer, options)

    def on_repair(self, found: Estimate, weights: Floats, single: bool) -> str:
        return REPAIRED if self.findings(found).repaired else ""

    def lent(self, found: Estimate) -> Mapping[str, Any]:
        own = notes.is_conley(found.chosen, found.sample)
        return {} if own or found.chosen["bandwidth"] == np.inf else found.options

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        (main,) = super().variants(offer, options, sample)
        if offer.needs or (given := options.get("threshold")) not in (0, np.inf):
            return [main]
        plain = {"threshold": "cv", "clusters": None}
        if options.get("bandwidth") == np.inf:
            plain["bandwidth"] = None
        return [
            main._replace(options=plain, main=False),
            Variant(f"{main.label}, M={given:g}"),
        ]

    def findings(self, found: Estimate) -> ThresholdFindings:
        return ThresholdFindings(found)

    def names_of(self, found: Estimate) -> tuple[str, ...]:
        conley = notes.is_conley(found.chosen, found.sample)
        return ("conley" if conley else found.chosen["method"],)


def estimate(sample: Sample, options: Options, workers: Workers) -> Estimate:
    problem = Thresholding(sample, options, workers)
    threshold, psd = options["threshold"], options["psd"]
    if threshold is None:
        meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
        best, _ = problem.cross_validate(meats)
        threshold, focus_meat = float(meat.GRID[best]), meats[best]
    else:
        focus_meat = problem.meats(threshold)[0]
    cov, indefinite = problem.covariance(focus_meat, psd == "repair")
    if indefinite and psd == "raise":
        remedy = "method='soft' or a lower threshold" if threshold else "or focus="
        raise ValueError(
            f"At threshold={threshold:g} the thresholded meat is not positive "
            f"semi-definite. Use psd='repair', {remedy}."
        )
    cov = problem.correction * cov
    chosen: dict[str, Any] = {
        **options,
        "threshold": threshold,
        "cross_validated": options["threshold"] is None,
        "indefinite": indefinite,
    }
    chosen["doubts"] = notes.doubts(
        chosen, sample, problem.autocorrelation, problem.tiling.n_pairs
    )
    if indefinite and psd == "repair":
        before = problem.correction * problem.covariance(focus_meat, repair=False)[0]
        moves = notes.on_moves(sample, np.diag(before), np.diag(cov))
        warn(f"{notes.on_psd(chosen, sample)[0]} {moves}", RepairWarning)
    robust, clustered = problem.plain_variances()
    n_pairs = problem.tiling.n_pairs
    chosen["collapsed"] = collapsed(sample, np.diag(cov), robust, clustered, n_pairs)
    cautions = [
        *collapse_notes(sample, chosen["collapsed"]),
        *notes.on_psd(chosen, sample),
        *notes.on_grid(chosen),
        *notes.on_trust(chosen, sample),
    ]
    return Estimate(
        method="threshold",
        name=notes.name(chosen, sample),
        cov=cov,
        dof=None,
        chosen=chosen,
        notes=cautions,
        sample=sample,
        workers=workers,
    )
