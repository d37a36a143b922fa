"""What a pickle of results holds of ours. Later releases must still open it.

If this fails, a stored name or field has changed: keep the old one loadable, with a
test that loads it, before updating the list.
"""

import dataclasses
import io
import pickle

import pytest

from ..panels import MODELS, make_panel

CLASSES = {
    "_threshold.ThresholdCov",
    "_calibrated.CalibratedCov",
    "_results.PanelResults",
    "_results.PanelEffectsResults",
    "_results.RandomEffectsResults",
    "_sample.Sample",
    "_layout.Layout",
    "_core.basis.Basis",
    "_core.parallel.Workers",
}
SHARED = "_sample _correction _workers _covariance _collapse_note"
FIELDS = {
    "threshold": f"{SHARED} _method _psd _standardize _threshold _cross_validated "
    "_lags _weights _indefinite _autocorrelation",
    "calibrated": f"{SHARED} _dof",
}


@pytest.mark.parametrize("name", ["entity", "pooled", "random"])
def test_the_stored_names(cov_type, name):
    seen = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("thresholdcov."):
                seen.add(f"{module.removeprefix('thresholdcov.')}.{name}")
            return super().find_class(module, name)

    model = MODELS[name](make_panel())
    results = Reader(io.BytesIO(pickle.dumps(model.fit(cov_type=cov_type)))).load()
    assert len(seen) == 6
    assert seen <= CLASSES

    estimator, stock = (
        results._deferred_cov.__self__,
        model.fit()._deferred_cov.__self__,
    )
    assert set(vars(estimator)) - set(vars(stock)) == set(FIELDS[cov_type].split())
    sample = estimator._sample
    for part, fields in (
        (sample, "y x params names layout basis focus absorbed"),
        (sample.layout, "entities periods entity period positions cluster_sizes"),
        (estimator._workers, "n_jobs progress"),
    ):
        assert [field.name for field in dataclasses.fields(part)] == fields.split()
    assert sample.basis._fields == ("transform", "literal")
