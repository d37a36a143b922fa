"""Covariances that other code has made: linearmodels' own, and that of the fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import papers
from .._common.numerics import Floats
from .._engine.workers import Workers
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.from_cov import Restrictions
from .._methods.laws import JointTest, Law
from .._methods.method import Method
from .._methods.offers import Assumes, Offer
from .._models import library_of, linearmodels_panel
from .._models.own_covariance import own_covariance
from .._panel.clusters import ByRow, counts
from .._panel.layout import Layout
from .._panel.regression import NONLINEAR
from .._panel.sample import Sample
from . import stock
from .source import Source, only

if TYPE_CHECKING:
    from .choices import Catalogue, Choice

_APART = Assumes.OWN_SHOCKS | Assumes.MANY_ENTITIES
_DIMENSIONS = {"cluster_entity": [0], "cluster_time": [1], "cluster_both": [0, 1]}
_THRESHOLDS = {"kernel": 0, "autocorrelated": np.inf}  # at which ThresholdCov is each
_LAGS = "kernel", "bandwidth"


def _clusters(name: str, layout: Layout) -> ByRow:
    both = (layout.entities.name, layout.entity), (layout.periods.name, layout.period)
    return ByRow(*zip(*(both[at] for at in _DIMENSIONS[name]), strict=True))


def _usual(name: str, words: str, place: int, *references: Any, **more: Any) -> Offer:
    return Offer(name, words, place, compared=True, references=references, **more)


class Outside(Method):
    """Its estimates are made from the whole source, and are never stored."""

    stock_tests, references, splitting = True, (), 2

    def check(self, sample: Sample, options: Mapping[str, Any]) -> None:
        return None

    def estimate(self, sample: Sample, options: Any, workers: Workers) -> Estimate:
        raise NotImplementedError

    def options_for(
        self, offer: Offer, source: Source, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        return {}

    def lack(self, offer: Offer, source: Source) -> str:
        return ""

    def of(self, choice: Choice, catalogue: Catalogue) -> Estimate:
        raise NotImplementedError

    def _estimate(
        self, cov: Floats, dof: float, sample: Sample, **chosen: Any
    ) -> Estimate:
        every = np.full(len(cov), float(dof))
        return Estimate(self.key, self.label, cov, every, chosen, [], sample, Workers())

    def clusters(self, found: Estimate) -> list[Any]:
        return found.chosen["clusters"]

    def settings(self, found: Estimate, law: Law | None) -> dict[str, str]:
        return found.chosen["settings"]


class Own(Outside):
    key = label = "own"
    offers = (Offer("own", "The fit's own", -1, compared=True),)

    def lack(self, offer: Offer, source: Source) -> str:
        foreign = source.own is None and not source.fitted_here
        return "" if foreign else "a fit with another library's covariance"

    def of(self, choice: Choice, catalogue: Catalogue) -> Estimate:
        sample, own = catalogue.sample, own_covariance(catalogue.source.results)
        cov = own.cov.reindex(index=sample.names, columns=sample.names).to_numpy()
        chosen = {"clusters": sample.own_clusters, "settings": {"covariance": own.name}}
        by_f = library_of(catalogue.source.results) != "linearmodels"
        return self._estimate(cov, own.dof, sample, by_f=by_f, **chosen)

    def joint_from(
        self, cov: Floats, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        """linearmodels uses a chi-square, and the others an F beside Student's t."""
        test = super().joint_from(cov, found, given, model_dof)
        if found.dof is None or not found.chosen["by_f"]:
            return test
        return test._replace(dof=float(found.dof[0]))


class BuiltIn(Outside):
    key = label = "linearmodels"
    offers = (
        _usual(
            "unadjusted",
            "Unadjusted",
            0,
            reported=False,
            assumes=_APART | Assumes.NO_MEMORY,
        ),
        _usual(
            "robust",
            "Robust (White)",
            0,
            papers.WHITE,
            assumes=_APART | Assumes.NO_MEMORY,
        ),
        _usual(
            "cluster_entity",
            "Clustered by entity",
            10,
            papers.ARELLANO,
            assumes=_APART | Assumes.CLUSTERS,
        ),
        _usual(
            "cluster_time",
            "Clustered by period",
            11,
            papers.ARELLANO,
            assumes=Assumes.CLUSTERS | Assumes.NO_MEMORY,
        ),
        _usual(
            "cluster_both",
            "Clustered both ways",
            12,
            *METHODS["multiway"].references,
            assumes=Assumes.CLUSTERS | Assumes.MANY_ENTITIES,
        ),
        _usual(
            "autocorrelated", "Newey-West by entity", 19, reported=False, assumes=_APART
        ),
        _usual("kernel", "Driscoll-Kraay", 20, papers.DRISCOLL_KRAAY),
    )

    def options_for(
        self, offer: Offer, source: Source, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        if offer.name in _DIMENSIONS:
            return {"clusters": _clusters(offer.name, source.fit.layout)}
        if offer.name not in _THRESHOLDS:
            return {}
        lent = linearmodels_panel.own_lags(source.results, stock.CLASSES[offer.name])
        if source.own is not None:
            lent = {**METHODS[source.own.method].lent(source.own)}
        if options.get("radius") is not None and options.get("cross_lags") is False:
            options = only(options, options.keys() - {"bandwidth"})  # It is Conley's.
        return only({**lent, **options}, (*_LAGS, "time_step", "n_jobs", "progress"))

    def lack(self, offer: Offer, source: Source) -> str:
        layout = source.fit.layout
        always = [
            "unadjusted",
            "robust",
            *(["cluster_entity"] if layout.repeats else []),
        ]
        return (
            "several periods" if layout.one_period and offer.name not in always else ""
        )

    def of(self, choice: Choice, catalogue: Catalogue) -> Estimate:
        source, name = catalogue.source, choice.offer.name
        options, settings = only(choice.options, (*_LAGS, "clusters")), {}
        try:
            cov = stock.covariance(source.results, source.fit, name, options)
        except ValueError as error:
            raise ValueError(f"In linearmodels, {error}") from None
        if name == "unadjusted" and source.fit.regression.kind == NONLINEAR:
            settings = {"dispersion": "estimated, as in quasi-Poisson"}
        if name in _THRESHOLDS:
            usual = np.floor(4 * (len(source.fit.layout.periods) / 100) ** (2 / 9))
            lags = usual if options.get("bandwidth") is None else options["bandwidth"]
            kernel = str(options.get("kernel") or "bartlett").title()
            settings = {"bandwidth": f"{lags:g}", "kernel": kernel}
        clusters = counts(options["clusters"]) if "clusters" in options else []
        chosen = {"clusters": clusters, "settings": settings}
        return self._estimate(cov, source.model_dof, catalogue.sample, **chosen)

    def in_steps(self, choice: Choice, always: bool = False) -> Choice:
        """ThresholdCov gives the kernel estimators where it must know the calendar."""
        threshold = _THRESHOLDS.get(choice.offer.name)
        if threshold is None or not (always or choice.options.get("time_step")):
            return choice
        options = {**choice.options, "threshold": threshold}
        return replace(choice, method=METHODS["threshold"], options=options)

    def for_report(
        self, choices: list[Choice], catalogue: Catalogue, convention: str, usual: bool
    ) -> list[Choice]:
        """Say which code gives an estimator that both we and linearmodels have."""
        fit, found, ours = catalogue.source.fit, [], METHODS["multiway"]
        for choice in choices:
            name, clusters = choice.offer.name, choice.options.get("clusters")
            repeated = choice.method is ours and clusters is None  # by cluster_both
            if usual and (repeated or (name == "robust" and not fit.layout.one_period)):
                continue
            if choice.method is ours and convention != "fixest":
                given = None if fit.in_levels else catalogue.sample.dimensions
                options = {"clusters": given or _clusters("cluster_both", fit.layout)}
                choice = replace(choice, options=options)
            if choice.method is ours or name in _DIMENSIONS:
                method = ours if convention == "fixest" else self
                choice = replace(choice, method=method, convention=convention)
            found.append(self.in_steps(choice, always=name == "kernel"))
        return found


OWN, BUILT_IN = Own(), BuiltIn()
