"""Give one draw to CalibratedCov and its rivals, and sum up many draws."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from thresholdcov import CalibratedCov, ThresholdCov
from thresholdcov._engine.workers import Workers
from thresholdcov._front.flat_results import Results
from thresholdcov._methods import METHODS, calibrated, threshold
from thresholdcov._methods.calibrated.contrast import calibrate
from thresholdcov._methods.calibrated.residuals import Residuals
from thresholdcov._methods.estimate import Estimate
from thresholdcov._panel.basis import orthonormal_basis
from thresholdcov._panel.clusters import ByRow

from .common import opening
from .fits import Fit

RIVALS = ("entity", "two-way", "kernel", "threshold", "twoway", "jackknife")
# The method behind a rival's name, and its options. "groups" are the true ones.
PUBLISHED = {
    "twoway": ("twoway", {"method": "dka", "bandwidth": None, "fixed_b": True}),
    "jackknife": ("jackknife", {"adjust": True}),
    "jackknife by group": ("jackknife", {"adjust": True}),
}
FIELDS = ("error", "std_error", "dof", "prior")


def least_squares(x, y, seen):
    """The fit of (N, T) y on (k, N, T) x, from which effects are already removed."""
    x, y = x[:, seen].T, y[seen][:, None]
    ids = (z[:, None] for z in np.nonzero(seen))
    return Fit(y, x, np.linalg.solve(x.T @ x, x.T @ y), *ids)


class Judge:
    """Gives a row of FIELDS for CalibratedCov, and then one for each rival.

    The draws of a cell share their rows, so the grid is laid out once, and only the
    one contrast is calibrated. The tests check that ``fit`` gives the same.
    """

    def __init__(
        self, rivals=RIVALS, clusters=None, model=(), groups=None, places=None
    ):
        """``model`` has what a fit would know and bare arrays do not."""
        self.rivals, self.clusters = rivals, clusters
        self.groups, self.places, self.last = groups, places, {}
        self.first, self.model = None, dict(model)

    def sample(self, fit, focus):
        self.first = self.first or ThresholdCov(*fit, clusters=self.clusters, n_jobs=1)
        sample = self.first._sample
        arrays = {"y": fit.y, "x": fit.x, "params": fit.params}
        regression = replace(sample.regression, **arrays, **self.model)
        basis = orthonormal_basis(fit.x, focus, None)
        return replace(sample, regression=regression, basis=basis, focus=focus)

    def __call__(self, fit, contrast):
        sample, rows = self.sample(fit, contrast != 0), []
        shared = Residuals(sample)
        found = calibrate(shared, contrast @ sample.basis.transform)
        noted = calibrated.notes.rests_on_prior(found.prior_share, found.entities)
        rows.append((np.sqrt(found.variance), found.dof, noted))
        for name in self.rivals:
            if name == "calibrated, c'Vc":  # as an outside tool would form it
                whole = calibrated.estimate(sample, 1.0, self.first._workers)
                error = np.sqrt(contrast @ whole.cov @ contrast)
                rows.append((error, whole.dof[contrast != 0].min(), 0))
            elif name == "threshold":  # with the contrast's regressors as its focus
                rows.append(rival(name, fit, contrast, self.paper(sample, contrast)))
            elif name.startswith("caution"):
                row = contrast @ sample.basis.transform
                other = calibrate(shared, row, float(name.split()[1]))
                rows.append((np.sqrt(other.variance), other.dof, 0))
            elif name in PUBLISHED:
                rows.append(self.published(name, sample, contrast))
            else:
                rows.append(rival(name, fit, contrast, places=self.places))
        return [(contrast @ fit.params[:, 0], *row) for row in rows]

    def results(self, name, sample):
        """Those of one of the package's published estimators."""
        key, options = PUBLISHED[name]
        if name.endswith("by group"):
            codes = pd.factorize(
                self.groups[sample.layout.entities][sample.layout.entity]
            )[0]
            sample = replace(sample, dimensions=ByRow((None,), (codes,)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = METHODS[key].estimate(sample, options, Workers())
        return Results(found, sample.regression)

    def published(self, name, sample, contrast):
        """With the standard error that gives its 95% interval under Student's t."""
        self.last[name] = results = self.results(name, sample)
        found, method = results._inference.estimate, results._inference.method
        if len(contrast) == 1:
            variance, law = found.cov[0], method.law(found, np.inf)
        else:
            variance, law = method.combinations(found, contrast[None], np.inf)
        scale = getattr(law, "scale", 1)
        return np.ravel(np.sqrt(variance) / scale)[0], law.dof[0], 0

    def paper(self, sample, contrast):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = threshold.estimate(sample, self.first._options, self.first._workers)
        return contrast @ found.cov @ contrast


def rival(name, fit, contrast, variance=None, places=None):
    """The same for another estimator, with linearmodels' two-way corrections."""
    entity, period = fit.entity[:, 0], fit.period[:, 0]
    n, t = entity.max() + 1, period.max() + 1
    dof = len(entity) - n - t + 1 - len(contrast)
    influence = fit.x @ np.linalg.solve(fit.x.T @ fit.x, contrast)
    scores = np.zeros((n, t))
    np.add.at(scores, (entity, period), influence * (fit.y - fit.x @ fit.params)[:, 0])
    lags = int(4 * (t / 100) ** (2 / 9))
    kernel = (1 - np.abs(np.subtract.outer(*2 * [np.arange(t)])) / (lags + 1)).clip(0)
    by_entity, by_period = scores.sum(axis=1), scores.sum(axis=0)
    if name == "entity":
        variance = by_entity @ by_entity
    elif name == "two-way":
        variance = by_entity @ by_entity + by_period @ by_period - (scores**2).sum()
    elif name == "kernel":
        variance = by_period @ kernel @ by_period
    elif name != "threshold":  # "conley 500"; the tests check it against ThresholdCov
        variance = by_entity @ places[name] @ by_entity  # with every lag
        variance = variance if variance >= 0 else by_entity @ by_entity
    # A negative two-way variance counts as zero, and so as a rejection.
    return np.sqrt(max(variance, 0) * len(entity) / dof), dof, 0


def findable(errors):
    """The effect that an ideal test finds 80% of the time: 2.80 / 1.96."""
    return 1.43 * np.quantile(np.abs(errors), 0.95, axis=0)


def summarise(draws, rivals=RIVALS):
    """Size at three levels, power, and how often the note on the prior appears."""
    error, std_error, dof, noted = np.transpose(draws, (2, 0, 1))
    half = {a: std_error * special.stdtrit(dof, 1 - a / 200) for a in (5, 10, 1)}
    effect = findable(error)
    table = {"estimator": ["calibrated", *rivals]}
    for name, level in (("size", 5), ("size_10", 10), ("size_1", 1)):
        table[name] = np.mean(~(np.abs(error) <= half[level]), axis=0)
    found = [np.abs(error + sign * effect) > half[5] for sign in (-1, 1)]
    table["power"] = np.mean(found, axis=(0, 1))
    table |= {"prior": noted.mean(axis=0), "opening": opening(half[5])}
    with np.errstate(divide="ignore", invalid="ignore"):  # for at_equal_size
        reach = [np.abs(error + sign * effect) / half[5] for sign in (0, -1, 1)]
    table["reach"] = list(np.nan_to_num(reach, nan=np.inf).transpose(2, 0, 1))
    return pd.DataFrame(table)


def at_equal_size(table):
    """Add each cell's power after one factor brings an estimator's mean size to 5%."""
    power = pd.Series(np.nan, table.index)
    for _, cells in table.groupby("estimator").reach:
        factor = np.quantile(
            np.concatenate([z[0] for z in cells]), 0.95, method="lower"
        )
        power[cells.index] = [np.mean(z[1:] > factor) for z in cells]
    return table.drop(columns="reach").assign(equal_power=power)


def leads_test(fit, leads, shift=0.0, others=()):
    """CalibratedCov's and entity clustering's p-values for all leads being zero.

    Each row of ``shift`` is a true pre-trend, and gives a row of the answer. ``others``
    are results whose p-values follow; a test that they refuse has NaN.
    """
    sample, k = CalibratedCov(*fit)._sample, len(fit.params)
    # The test goes back to the data, so the coefficients need not be calibrated.
    bare = Estimate(
        method="calibrated",
        name="",
        cov=np.eye(k),
        dof=np.ones(k),
        chosen={"caution": 1.0, "blocks": None},
        notes=[],
        sample=sample,
        workers=None,
    )
    scores = fit.x @ np.linalg.inv(fit.x.T @ fit.x) * (fit.y - fit.x @ fit.params)
    sums = np.array([np.bincount(fit.entity[:, 0], s) for s in scores.T[leads]])
    found = []
    for trend in np.atleast_2d(shift):
        test = Results(bare, sample.regression).wald_test(np.eye(k)[leads], -trend)
        errors = fit.params[leads, 0] + trend
        wald = errors @ np.linalg.pinv(sums @ sums.T) @ errors
        more = [joint_pvalue(results, np.eye(k)[leads], -trend) for results in others]
        found.append((test.pval, special.chdtrc(len(errors), wald), *more))
    return np.array(found)


def joint_pvalue(results, *hypothesis):
    """NaN if the test is refused."""
    try:
        return results.wald_test(*hypothesis).pval
    except ValueError:
        return np.nan


def overview(table, by):
    return (
        table.groupby(by, sort=False)
        .agg(
            cells=("size", "size"),
            mean_size=("size", "mean"),
            worst=("size", "max"),
            over_10=("size", lambda rates: int((rates > 0.1).sum())),
            under_2=("size", lambda rates: int((rates < 0.02).sum())),
            power=("power", "mean"),
            size_10=("size_10", "mean"),
            size_1=("size_1", "mean"),
        )
        .reset_index()
    )
