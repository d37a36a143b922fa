"""The estimator of Bai, Choi and Liao."""

from __future__ import annotations

from typing import Any

import numpy as np
from linearmodels.iv.covariance import KERNEL_LOOKUP

from ._core import Floats, meat
from ._core.kernel import Kernel
from ._core.links import Links
from ._core.threshold import Thresholding
from ._core.tiles import Tiling
from ._estimator import PairCovariance
from ._messages import RepairWarning, flag, number_below, one_of, warn
from ._sample import Context, Sample

_SHORT_PANEL = 50  # periods
_LEAST_CAPTURED = 0.8  # of the long-run variance; a 5% test then rejects 8%


class ThresholdCov(PairCovariance):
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
        By default cross-validation chooses it from 0.01, ..., 0.99.
    bandwidth : float, optional
        L, by default ``floor(4 (T / 100) ** (2 / 9))``.
    kernel : str
        "bartlett", "parzen", "qs", or one of linearmodels' aliases for them.
    standardize : bool
        Judge pairs on orthonormal regressors, so that units do not matter.
    clusters : array_like, optional
        Known clusters, one label for each row or for each entity. Pairs in
        different clusters are dropped.
    focus : list, optional
        The regressors to threshold, by name (by position if ``x`` has no names).
        The others are partialled out.
    psd : {"repair", "raise", "ignore"}
        What to do when the thresholded meat has a negative eigenvalue.
    time_step : number, str or Timedelta, optional
        Count lags in steps of this size, not in the periods that are present.
    n_jobs : int, optional
        joblib workers. By default all cores, or what ``parallel_config`` sets.
    progress : bool, optional
        Force the progress bar on or off.

    Notes
    -----
    With scores :math:`g_{it} = x_{it} u_{it}` and kernel weights :math:`w`,

    .. math::

        S_{ij} = \sum_t \sum_s w(|t - s|) g_{it} g_{js}'

    is kept if :math:`i = j` or
    :math:`\|S_{ij}\| > M L \sqrt{\log(LN) / T} \sqrt{\|S_{ii}\| \|S_{jj}\|}`.
    The covariance is the sum of the kept matrices between two :math:`(X'X)^{-1}`.
    """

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
        n_jobs: int | None = None,
        progress: bool | None = None,
        _context: Context | None = None,
    ) -> None:
        self._method = one_of("method", method, ("hard", "soft"))
        self._psd = one_of("psd", psd, ("repair", "raise", "ignore"))
        self._standardize = flag("standardize", standardize)
        kernel = one_of(
            "kernel", "bartlett" if kernel is None else kernel, KERNEL_LOOKUP
        )
        sample = Sample.build(
            *(y, x, params, entity_ids, time_ids, _context),
            clusters=clusters,
            focus=focus,
            time_step=time_step,
        )
        super().__init__(
            *(sample, entity_ids, time_ids),
            debiased=debiased,
            extra_df=extra_df,
            n_jobs=n_jobs,
            progress=progress,
        )
        n_periods, span = len(sample.layout.periods), sample.layout.span
        self._threshold = _check_threshold(threshold, n_periods)
        self._cross_validated = self._threshold is None
        self._lags = _check_bandwidth(bandwidth, n_periods, span)
        # linearmodels' quadratic spectral kernel gives lag 0 no weight at bandwidth 0.
        self._weights = (
            KERNEL_LOOKUP[kernel](self._lags, span - 1) if self._lags else np.ones(1)
        )
        self._indefinite = False
        self._autocorrelation = 0.0

    @property
    def threshold(self) -> float:
        """M, as given or as cross-validation chose it."""
        if self._threshold is None:
            self._computed()
        assert self._threshold is not None
        return self._threshold

    @property
    def bandwidth(self) -> float:
        """L, the kernel's bandwidth."""
        return self._lags

    @property
    def name(self) -> str:
        return f"Threshold ({self._method}, M={self.threshold:g})"

    def _thresholding(self) -> Thresholding:
        sample, layout = self._sample, self._sample.layout
        return Thresholding(
            layout.spread(sample.regressors * sample.residuals),
            sample.basis,
            layout.clusters,
            Kernel(self._weights, layout.positions),
            bandwidth=self._lags,
            soft=self._method == "soft",
            standardize=self._standardize,
            workers=self._workers,
        )

    def _estimate(self) -> Floats:
        problem = self._thresholding()
        if self._threshold is None:
            meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
            best, _ = problem.cross_validate(
                meats, np.bincount(self._sample.layout.period)
            )
            threshold, chosen = float(meat.GRID[best]), meats[best]
        else:
            threshold, chosen = self._threshold, problem.meats(self._threshold)[0]
        cov, self._indefinite = problem.covariance(chosen, self._psd == "repair")
        if self._indefinite and self._psd == "raise":
            raise ValueError(
                f"At threshold={threshold:g} the thresholded meat is not positive "
                "semi-definite. Use psd='repair', method='soft' or a lower threshold."
            )
        self._threshold, self._autocorrelation = threshold, problem.autocorrelation
        if self._repaired:
            warn(self._psd_note(), RepairWarning)
        return self._correction * cov

    @property
    def _repaired(self) -> bool:
        return self._indefinite and self._psd == "repair"

    def _path(self) -> tuple[Floats, Floats, Floats]:
        """M from 0 to inf, the variances at each, and the loss on the grid."""
        problem = self._thresholding()
        meats = problem.meats(meat.GRID_STEP, len(meat.GRID))
        loss = np.full(len(meats), np.nan)
        if len(self._sample.layout.periods) > 1:
            _, loss = problem.cross_validate(
                meats, np.bincount(self._sample.layout.period)
            )
        every = np.concatenate([problem.meats(0), meats, problem.meats(np.inf)])
        variances = [
            np.diag(problem.covariance(m, self._psd != "ignore")[0]) for m in every
        ]
        return np.r_[0, meat.GRID, np.inf], self._correction * np.array(variances), loss

    def _links(self) -> tuple[Links | None, Tiling]:
        problem = self._thresholding()
        return problem.links(self.threshold), problem.tiling

    def _psd_note(self) -> str:
        start = f"At M={self._threshold:g} the meat was not positive semi-definite"
        if self._repaired:
            return (
                f"{start} and was repaired: each negative direction has its "
                "Driscoll-Kraay variance. A lower M or method='soft' may avoid this."
            )
        return f"{start}, so some variances are negative (psd='ignore')."

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self._indefinite:
            notes.append(self._psd_note())
        reasons = []
        n_periods, rho = len(self._sample.layout.periods), self._autocorrelation
        if n_periods < _SHORT_PANEL:
            reasons.append(
                f"the panel is too short (T={n_periods}, under {_SHORT_PANEL})"
            )
        # The share of an AR(1)'s long-run variance that the kernel captures.
        kernel_sum = 2 * self._weights @ rho ** np.arange(len(self._weights)) - 1
        if kernel_sum * (1 - rho) / (1 + rho) < _LEAST_CAPTURED:
            reasons.append(
                f"the scores are too persistent (autocorrelation {rho:.2f}) for a "
                f"bandwidth of {self._lags:g}"
            )
        if reasons:
            notes.append(
                "ThresholdCov is likely to reject too often here: "
                f"{' and '.join(reasons)}. Use CalibratedCov for tests and intervals."
            )
        return notes


def _check_threshold(threshold: object, n_periods: int) -> float | None:
    """A fixed M, or None for cross-validation."""
    if isinstance(threshold, str) and threshold.lower() == "cv":
        if n_periods < 2:
            raise ValueError(
                "threshold='cv' needs at least 2 periods to cross-validate, and the "
                "panel has 1. Give threshold a number."
            )
        return None
    number = number_below(threshold)
    if number is None:
        raise ValueError(
            f"threshold must be 'cv' or a number from 0 to inf, not {threshold!r}."
        )
    return number


def _check_bandwidth(bandwidth: object, n_periods: int, span: int) -> float:
    if bandwidth is None:
        return meat.default_bandwidth(n_periods)
    number = number_below(bandwidth, span)
    if number is None:
        raise ValueError(
            f"bandwidth must be at least 0 and below the number of periods, {span}, "
            f"not {bandwidth!r}. Leave it out for the default."
        )
    return int(number) if number.is_integer() else number
