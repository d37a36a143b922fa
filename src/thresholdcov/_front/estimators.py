"""The public classes: thin fronts with linearmodels' covariance interface."""

from __future__ import annotations

from typing import Any

from .._common.numerics import Floats
from .._engine.workers import Workers
from .base import Estimator, WithDof
from .fits import Fit


class ThresholdCov(Estimator, kind="threshold"):
    r"""Standard errors for panels with unknown clusters (Bai, Choi and Liao).

    Use it as ``PanelOLS(...).fit(cov_type=ThresholdCov, **options)``.

    Parameters
    ----------
    y, x, params : array_like
        The outcome (n), regressors (n by k) and coefficients (k), weighted and
        with any effects removed.
    entity_ids, time_ids : array_like
        Each row's entity and period. Periods are ordered by these values.
    debiased : bool
        Whether the regressors count in the correction ``n / (n - df)``.
    extra_df : int
        Further degrees of freedom in that correction, such as the effects'.
    method : {"hard", "soft"}
        Keep pairs whole, or also shrink each of their elements toward zero.
    threshold : "cv" or float
        M, from 0 (Driscoll-Kraay) to ``inf`` (each entity's own Newey-West).
        By default cross-validation chooses it from 0.01, ..., 0.99, which needs at
        least 2 periods.
    bandwidth : float, optional
        The number of lags L, by default ``floor(4 (T / 100) ** (2 / 9))``. It must be
        below the number of periods, unless ``cross_lags=False`` with the Bartlett
        kernel. With ``threshold=0`` and a radius or clusters, ``inf`` gives every lag
        its full weight, as fixest's Conley errors do. With a radius it is the default.
    kernel : str
        "bartlett" (or "newey-west"), "parzen" (or "gallant"), or "qs" (or
        "quadratic-spectral", "andrews").
    standardize : bool
        Judge pairs on orthonormal regressors, so that units do not matter. False gives
        the paper's formula.
    clusters : array_like, optional
        Known clusters, one label for each row or for each entity. Pairs in
        different clusters are dropped.
    focus : list, optional
        The regressors to threshold, by name (by position if ``x`` has no names).
        The others are partialled out.
    psd : {"repair", "raise", "ignore"}
        What to do when the estimate has a negative eigenvalue. A repair gives a
        ``RepairWarning`` that says how far it moved the focus.
    time_step : number, str or Timedelta, optional
        Count lags in steps of this size, not in the periods that are present.
    coordinates : DataFrame or two names, optional
        Each entity's latitude and longitude, or planar x and y.
    radius : float or str, optional
        Pairs farther apart than this, in kilometres or the planar unit, are dropped.
        Write miles as ``"60mi"``. With ``threshold=0`` that is Conley's estimator.
    distance_kernel : {"uniform", "bartlett"}
        Give near pairs their full weight, or ``1 - distance / radius``.
    cross_lags : bool
        If False, different entities are linked in the same period only, as in Hsiang
        (2010). An entity keeps its own lags.
    n_jobs : int, optional
        joblib workers. By default all cores, or what ``parallel_config`` sets.
    progress : bool, optional
        By default a bar appears after two seconds, in a terminal or a notebook.

    Notes
    -----
    With scores :math:`g_{it} = x_{it} u_{it}` and kernel weights :math:`w`,

    .. math::

        S_{ij} = \sum_t \sum_s w(|t - s|) g_{it} g_{js}'

    is kept if :math:`i = j` or
    :math:`\|S_{ij}\| > M L \sqrt{\log(LN) / T} \sqrt{\|S_{ii}\| \|S_{jj}\|}`.
    The covariance is the sum of the kept matrices between two :math:`(X'X)^{-1}`.
    """

    _method_name = "threshold"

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
        method: str = "hard",
        threshold: float | str = "cv",
        bandwidth: float | None = None,
        kernel: str = "bartlett",
        standardize: bool = True,
        clusters: Any = None,
        focus: Any = None,
        psd: str = "repair",
        time_step: Any = None,
        coordinates: Any = None,
        radius: float | str | None = None,
        distance_kernel: str = "uniform",
        cross_lags: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
        _fit: Fit | None = None,
    ) -> None:
        known = {
            "clusters": clusters,
            "focus": focus,
            "time_step": time_step,
            "coordinates": coordinates,
            "radius": radius,
            "distance_kernel": distance_kernel,
        }
        self._prepare(
            _fit,
            (y, x, params, entity_ids, time_ids, debiased, extra_df),
            known,
            Workers.checked(n_jobs, progress),
            method=method,
            threshold=threshold,
            bandwidth=bandwidth,
            kernel=kernel,
            standardize=standardize,
            psd=psd,
            cross_lags=cross_lags,
        )

    @property
    def threshold(self) -> float:
        """M, as given or as cross-validation chose it."""
        given = self._options["threshold"]
        return self._estimate.chosen["threshold"] if given is None else given

    @property
    def bandwidth(self) -> float:
        """L, the kernel's bandwidth."""
        return self._options["bandwidth"]


class CalibratedCov(WithDof, kind="calibrated"):
    """Standard errors for panels with unknown clusters, with degrees of freedom.

    Use it as ``PanelOLS(...).fit(cov_type=CalibratedCov)``. The results' p-values,
    intervals and joint tests then use :attr:`dof`. The method is this project's
    own, and rests on placebo studies of real panels, not on a theorem.

    Parameters
    ----------
    y, x, params, entity_ids, time_ids : array_like
        As for :class:`ThresholdCov`.
    debiased, extra_df : bool, int
        Accepted as in linearmodels. The estimator makes its own small-sample
        correction, and uses ``extra_df`` only to count effects for its floor.
    caution : float
        Multiplies the prior odds that shared shocks are slow. Above 1 the intervals
        are usually wider, and below 1 narrower. Choose it before you see the result.
    clusters : array_like, optional
        Known clusters, one label for each row or for each entity. Their scores are
        further evidence on the variance, the stronger the more clusters there are.
        Shocks may still cross them.
    focus : list, optional
        The regressors that notes and diagnostics speak of. It changes no number.
    time_step, n_jobs, progress : optional
        As for :class:`ThresholdCov`. From eight coefficients, they share the cores.

    Notes
    -----
    Each coefficient starts from its variance if entities were independent. That is
    multiplied by a design effect, whose posterior comes from one variance-components
    model of the residuals summed across entities with the regressor's own weights.
    The model lets an effect change over time. Clustering by entity, and by any known
    clusters, sets a floor for the 95% interval.
    """

    _method_name = "calibrated"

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
        caution: float = 1.0,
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
            caution=caution,
        )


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
