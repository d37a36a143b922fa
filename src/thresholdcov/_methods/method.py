"""All that the rest of the package may ask of a method."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import numpy as np

from .._common.messages import listing
from .._common.numerics import Bools, Floats
from .._common.references import Reference
from .._engine.blas import single_threaded_blas
from .._engine.workers import Workers
from .._panel.clusters import counts
from .._panel.layout import Layout
from .._panel.sample import Sample
from . import from_cov, thin
from .estimate import Estimate
from .findings import Findings
from .laws import JointTest, Law, Restrictions, StudentT, Widest
from .offers import Offer, Sharing, Variant

REPAIRED = "Its covariance had a negative eigenvalue, and was repaired."
_SAME = 1e-6  # the relative gap that other machines and libraries may leave


class Method(Protocol):
    """A method subclasses this, and overrides what it does differently.

    By default its tests come from its covariance and Student's t.
    """

    key: str  # its name as a cov_type, and in pickles
    label: str  # the name of its class
    references: tuple[Reference, ...]
    offers: tuple[Offer, ...]
    # What checks each option that can be wrong whatever the data.
    values: Mapping[str, Callable[[Any], object]] = {}
    splitting: float = 0  # how many dimensions of clusters may split entities
    stock_tests: bool = False  # whether its joint tests are linearmodels' own
    instead: str = "CalibratedCov"  # what to use on a panel where it fails
    tunes: bool = False  # whether all the regressors together choose its settings

    def needs_periods(self, options: Mapping[str, Any]) -> bool:
        """Whether one period is too few, under the options as the user gave them."""
        return False

    def needs_order(self, options: Mapping[str, Any]) -> bool:
        """Whether it must know which period follows which, under those options."""
        return False

    def needs_grid(self, options: Mapping[str, Any]) -> bool:
        """Whether it holds a number for every entity in every period."""
        return False

    def check_values(self, options: Mapping[str, Any]) -> None:
        for name in self.values.keys() & options.keys():
            self.values[name](options[name])

    def check_layout(self, layout: Layout, k: int, options: Mapping[str, Any]) -> None:
        """Refuse a panel with k regressors only for what would be used of it."""
        if self.needs_order(options):
            layout.check_order(options.get("time_step"))
            layout.check_steps(k)
        if self.needs_grid(options):
            layout.check_grid(k)

    def check(self, sample: Sample, options: Mapping[str, Any]) -> Any:
        """Its options in the form that ``estimate`` takes, or else ``ValueError``."""

    def estimate(self, sample: Sample, options: Any, workers: Workers) -> Estimate:
        """The covariance, and all else that its other functions will need."""

    def for_contrasts(
        self, sample: Sample, options: Any, shared: dict[str, Any]
    ) -> Estimate | None:
        """One without a covariance, if that answers about a few contrasts sooner.

        ``shared`` lasts for one fit's report, whose samples hold the same data.
        """
        return None

    def cautions(self, sample: Sample) -> list[str]:
        """Those that all the methods which can fail have in common."""
        return thin.note(sample) if self.instead else []

    def seconds(self, sample: Sample, options: Any) -> float:
        """Roughly how long ``estimate`` takes on a laptop, if that can be long."""
        return 0

    def law(self, found: Estimate, model_dof: float) -> Law:
        """That of the coefficients. ``model_dof`` are the fit's own."""
        dof = np.full(len(found.cov), model_dof) if found.dof is None else found.dof
        return StudentT(dof)

    def variances(self, found: Estimate, weights: Floats) -> Floats:
        """Those of the rows' combinations, as far as the covariance gives them."""
        return from_cov.variances(found.cov, weights)

    def restricted(self, found: Estimate, weights: Floats) -> Floats:
        """The covariance of the restrictions of a joint test."""
        return weights @ found.cov @ weights.T

    def for_band(self, found: Estimate, weights: Floats) -> Floats:
        """That of the rows' combinations, whose correlations no unit can change."""
        return weights @ found.cov @ weights.T

    def combinations(
        self, found: Estimate, weights: Floats, model_dof: float
    ) -> tuple[Floats, Law]:
        """The variance and the law of each row's combination of coefficients."""
        law = Widest.of(self.law(found, model_dof), weights != 0)
        return self.variances(found, weights), law

    def joint(
        self, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        """If it cannot be had, ``ValueError`` says why, in a clause."""
        cov = self.restricted(found, given.weights)
        return self.joint_from(cov, found, given, model_dof)

    def reproduces(self, found: Estimate, weights: Floats) -> bool:
        """Whether these combinations may go back to the data.

        A loaded estimate may only if that gives the stored numbers of all their
        coefficients, since an earlier release may have computed those in another way.
        """
        if (known := found.reproduced) is None:
            return True
        involved = np.flatnonzero(weights.any(axis=0)).tolist()
        if not all(known.get(at, True) for at in involved):
            return False
        if new := [at for at in involved if at not in known]:
            known.update(zip(new, self._matching(found, new).tolist(), strict=True))
        return all(known[at] for at in involved)

    def _matching(self, found: Estimate, some: list[int]) -> Bools:
        try:
            with single_threaded_blas():
                rows = np.eye(len(found.cov))[some]
                variance, law = self.combinations(found, rows, np.inf)
        except ValueError:  # Today these data are refused.
            return np.zeros(len(some), bool)
        stored = self.law(found, np.inf)
        today = variance, law.dof, law.critical(0.95)
        then = np.array([np.diag(found.cov), stored.dof, stored.critical(0.95)])
        same = np.isclose(today, then[:, some], _SAME, 0, equal_nan=True)
        return np.logical_and.reduce(same)

    def joint_from(
        self, cov: Floats, found: Estimate, given: Restrictions, model_dof: float
    ) -> JointTest:
        """The test from the restrictions' ``cov`` and the coefficients' laws alone."""
        test = from_cov.wald(found.sample, given, cov)
        if self.stock_tests:
            return test
        law = Widest.of(
            self.law(found, model_dof), (given.weights != 0).sum(0)[None] > 0
        )
        return law.joint(test.stat, test.df)

    def needed_for_tests(self, found: Estimate) -> dict[str, Floats]:
        """What someone who has only the covariance must know of each coefficient."""
        return {} if found.dof is None else {"dof": found.dof}

    def summary(self, found: Estimate) -> list[str]:
        """What a summary says of it, before any notes of caution."""
        if found.dof is None:
            return []
        return [f"Degrees of freedom: {by_name(found.sample, found.dof, '.1f')}"]

    def collapsed(self, found: Estimate, weights: Floats) -> bool:
        """Whether it found that the design hides the variance of all their terms."""
        return False

    def doubts(self, found: Estimate) -> list[str]:
        """Reasons, each a clause, why its tests reject too often on these data."""
        return []

    def clusters(self, found: Estimate) -> list[tuple[Hashable, int]]:
        """The name and the number of the clusters in each dimension that it used."""
        given = found.sample.told.get("clusters")
        return [] if given is None else counts(given)

    def settings(self, found: Estimate, law: Law | None) -> dict[str, str]:
        """What a reader needs, beside the clusters, to redo a result with this law."""
        return {}

    def sharing(self, found: Estimate, weights: Floats) -> Sharing | None:
        """What it sees of shared shocks in one combination, if it looks for them."""
        return None

    def on_repair(self, found: Estimate, weights: Floats, single: bool) -> str:
        """A note, if a repair concerns these combinations."""
        return REPAIRED if found.chosen.get("repaired") else ""

    def ignores(self, offer: Offer, options: Mapping[str, Any]) -> set[str]:
        """The options of a comparison that are meant for other estimators."""
        return {"bandwidth"} if options.get("bandwidth") == np.inf else set()

    def lent(self, found: Estimate) -> Mapping[str, Any]:
        """The options of these results that linearmodels' kernel estimators take up."""
        return {}

    def variants(
        self, offer: Offer, options: Mapping[str, Any], sample: Sample
    ) -> list[Variant]:
        """An offer's rows in a report, given the options that they would have."""
        return [Variant(offer.label or offer.words)]

    def findings(self, found: Estimate) -> Findings:
        """What ``diagnostics`` and its plots show."""
        return Findings(found)

    def names_of(self, found: Estimate) -> tuple[str, ...]:
        """The offer that these results are, and any other that is the same."""
        return (self.offers[0].name,)


def by_name(sample: Sample, values: Floats, form: str) -> str:
    """The first coefficients, each with its value."""
    pairs = zip(sample.names, values, strict=True)
    return listing((f"{name} {value:{form}}" for name, value in pairs), 20)
