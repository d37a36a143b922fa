"""The two leading classes: thin fronts with linearmodels' covariance interface."""

from __future__ import annotations

from typing import Any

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
        its full weight, as fixest's Conley errors do.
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
        kernel: str | None = "bartlett",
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
        As for :class:`ThresholdCov`. No pairs are visited, so one core does the work.

    Notes
    -----
    Each coefficient starts from its variance if entities were independent. That is
    multiplied by a design effect, whose posterior comes from one variance-components
    model of the residuals summed across entities with the regressor's own weights.
    The model lets an effect change over time. No 95% interval is shorter than the one
    that fixest prints when it clusters by entity, or by the given clusters.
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
