"""The classes of the published estimators that a referee may ask for."""

from __future__ import annotations

from typing import Any

from .._common.numerics import Floats
from .._engine.workers import Workers
from .base import WithDof
from .fits import Fit


class TwoWayCov(WithDof, kind="twoway"):
    r"""Two-way clustering that allows period shocks to be serially correlated.

    This is the estimator of Chiang, Hansen and Sasaki (2024), with the correction and
    the fixed-b p-values of Chen and Vogelsang (2024). It needs a long panel.

    Parameters
    ----------
    y, x, params, entity_ids, time_ids, debiased, extra_df
        As for :class:`ThresholdCov`. No small-sample factor is applied.
    method : {"dka", "bcchs", "chs"}
        Which of the three variances below. Only the first can never be negative.
    bandwidth : float, optional
        The number of lags L. By default Andrews's rule chooses it from the data.
    fixed_b : bool
        Take p-values and intervals from the fixed-b law. If False, from the normal.
    clusters : array_like, optional
        Groups of entities, to cluster by in place of the entity.
    focus : list, optional
        The regressors from which the default bandwidth is chosen.
    time_step, n_jobs, progress : optional
        As for :class:`ThresholdCov`. One core does the work.

    Notes
    -----
    Let :math:`A` be the meat clustered by entity, :math:`DK` that of Driscoll and
    Kraay, and :math:`NW` the sum of the entities' own Newey-West meats. With
    :math:`b = (L + 1)/T` and :math:`h = 1 - b + b^2/3`, "dka" is :math:`A + DK/h`,
    "chs" is :math:`A + DK - NW`, and "bcchs" is that over :math:`h`.
    """

    _method_name = "twoway"

    def __init__(
        self,
        y: Any,
        x: Any,
        params: Any,
        entity_ids: Any,
        time_ids: Any,
        *,
        debiased: bool = False,
        extra_df: int = 0,
        method: str = "dka",
        bandwidth: float | None = None,
        fixed_b: bool = True,
        clusters: Any = None,
        focus: Any = None,
        time_step: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        _fit: Fit | None = None,
    ) -> None:
        self._prepare(
            _fit,
            (y, x, params, entity_ids, time_ids, debiased, extra_df),
            {"clusters": clusters, "focus": focus, "time_step": time_step},
            Workers.checked(n_jobs, progress),
            method=method,
            bandwidth=bandwidth,
            fixed_b=fixed_b,
        )

    @property
    def bandwidth(self) -> float:
        """L, as given or as chosen."""
        return self._estimate.chosen["bandwidth"]


class JackknifeCov(WithDof, kind="jackknife"):
    r"""Hansen's jackknife, which leaves out one cluster at a time.

    Use it for least squares when you know the clusters, above all if they are few or
    unequal. It equals true refits: effects that are not nested in the clusters are
    estimated again each time.

    Parameters
    ----------
    y, x, params, entity_ids, time_ids, debiased, extra_df
        As for :class:`ThresholdCov`. No small-sample factor is applied.
    clusters : name or array_like, optional
        By default the entity. They may change within an entity.
    adjust : bool
        Use Hansen's degrees of freedom K and scale a. If False, Student's t with one
        degree of freedom fewer than there are clusters.
    focus : list, optional
        The regressors that notes and diagnostics speak of. It changes no number.
    n_jobs, progress : optional
        As for :class:`ThresholdCov`. One core does the work.

    Notes
    -----
    The covariance is :math:`\sum_g (\hat\beta_{-g} - \hat\beta)
    (\hat\beta_{-g} - \hat\beta)'`, where :math:`\hat\beta_{-g}` leaves out cluster g.
    An interval reaches :math:`t_K / a` standard errors each way.
    """

    _method_name = "jackknife"

    def __init__(
        self,
        y: Any,
        x: Any,
        params: Any,
        entity_ids: Any,
        time_ids: Any,
        *,
        debiased: bool = False,
        extra_df: int = 0,
        clusters: Any = None,
        adjust: bool = True,
        focus: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        _fit: Fit | None = None,
    ) -> None:
        self._prepare(
            _fit,
            (y, x, params, entity_ids, time_ids, debiased, extra_df),
            {"row_clusters": clusters, "several_dimensions": False, "focus": focus},
            Workers.checked(n_jobs, progress),
            adjust=adjust,
        )

    @property
    def scale(self) -> Floats:
        """Hansen's a, by which each t statistic is multiplied for its test."""
        return self._estimate.chosen["scale"]


class MultiwayCov(WithDof, kind="multiway"):
    """Clustered standard errors in one dimension or several.

    This is the estimator of Cameron, Gelbach and Miller (2011), with the small-sample
    factor and the degrees of freedom that fixest uses by default.

    Parameters
    ----------
    y, x, params, entity_ids, time_ids, debiased, extra_df
        As for :class:`ThresholdCov`.
    clusters : list, optional
        A name or the labels for each dimension, as in ``["firm", "year", "industry"]``.
        They may change within an entity. By default, the entity and the period. Names
        can also be joined as in pyfixest, ``"firm + year"``.
    focus : list, optional
        The regressors that notes speak of, and whose correlations are repaired without
        regard to the others. It changes no standard error.
    n_jobs, progress : optional
        As for :class:`ThresholdCov`. One core does the work.
    """

    _method_name = "multiway"

    def __init__(
        self,
        y: Any,
        x: Any,
        params: Any,
        entity_ids: Any,
        time_ids: Any,
        *,
        debiased: bool = False,
        extra_df: int = 0,
        clusters: Any = None,
        focus: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        _fit: Fit | None = None,
    ) -> None:
        self._prepare(
            _fit,
            (y, x, params, entity_ids, time_ids, debiased, extra_df),
            {"row_clusters": clusters, "focus": focus},
            Workers.checked(n_jobs, progress),
        )
