"""The fits that a release is held to, and what is read from each.

With a release on the path, this writes that release's pickles and numbers:

    PYTHONPATH=RELEASE/src python -m tests.release.cases FORMAT
"""

import io
import json
import sys
import warnings
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ..panels import MODELS, TWO_WAY, arrays, fit, make_panel, relabel

LIBRARIES = ("linearmodels", "pandas", "numpy")
PARTS = ["independent", "factor", "factor_low", "factor_high", "dof", "entities"]
ON_PAIRS = "So many pairs", "Independent entities"


def archive(number):
    return Path(__file__).with_name(f"format{number}.zip")


def minor(number):
    return tuple(int(part) for part in number.split(".")[:2])


def skip_unless_readable(number):
    versions = json.loads(zipfile.Path(archive(number), "versions").read_text())
    for name, written in versions.items():
        if minor(version(name)) < minor(written):
            pytest.skip(f"the pickles hold objects of {name} {written}")


def cases(number=1):
    """Results and estimators by name. Those called "unread" have no ``cov`` yet."""
    from thresholdcov import CalibratedCov, ThresholdCov

    data = make_panel(9, 14, missing=0.1).drop(5, level="year")
    data = relabel(data, entity=lambda firm: "firm" + firm.astype(str))
    known = {"clusters": data.group, "focus": "x1", "time_step": 1, "n_jobs": 1}
    tuned = {"method": "soft", "threshold": 0.3, "kernel": "qs", "bandwidth": 2.5}
    tuned |= {"standardize": False, "psd": "ignore"}
    for kind, cov_class in (("threshold", ThresholdCov), ("calibrated", CalibratedCov)):
        options = known | tuned if kind == "threshold" else known
        for name in ("two-way", "pooled", "random", "differences"):
            yield f"{kind} {name}", MODELS[name](data).fit(cov_type=cov_class)
            model = MODELS[name](data, weights=data.w)
            results = model.fit(cov_type=cov_class, debiased=False, **options)
            yield f"{kind} {name} options", results
        options |= {"focus": [1], "clusters": data.group.to_numpy(), "extra_df": 3}
        for name, keywords in (("direct", {}), ("direct options", options)):
            estimator = cov_class(*arrays(data), **keywords)
            assert estimator.cov.shape == (2, 2)
            yield f"{kind} {name}", estimator
        yield f"{kind} unread", cov_class(*arrays(data), **options)
    formula = TWO_WAY + " + x2 + x3 + x4"
    panels = (make_panel(9, 6, 5, seed=seed) for seed in range(99))
    fits = (fit(data, ThresholdCov, formula) for data in panels)
    yield "threshold repaired", next(f for f in fits if "repaired" in str(f.summary))
    if number > 1:
        yield from cases_since_0_2()
    if number > 3:
        yield from cases_since_0_4()
    if number > 5:
        yield from cases_since_0_6()
    if number > 4:
        yield from cases_since_0_5()


def cases_since_0_2():
    """Other libraries' fits, several rows in a cell, distance and an event study."""
    import pyfixest
    import statsmodels.formula.api as smf
    from linearmodels import IV2SLS, PanelOLS

    from thresholdcov import with_cov

    data = make_panel(12, 8, 3)
    flat = data.reset_index()
    twice = pd.concat([flat, make_panel(12, 8, 3, seed=1).reset_index()])
    fits = {
        "pyfixest": pyfixest.feols("y ~ x0 + x1 | firm + year", flat),
        "statsmodels": smf.ols("y ~ x0 + x1", twice.reset_index(drop=True)).fit(),
        "iv": IV2SLS.from_formula("y ~ 1 + x0 + [x1 ~ x2]", data).fit(),
    }
    for kind in ("threshold", "calibrated"):
        for name, other in fits.items():
            yield f"{kind} {name}", with_cov(other, kind, entity="firm", time="year")
    places = pd.DataFrame({"lat": 40.0, "lon": np.arange(12.0)})
    yield "threshold distance", fit(data, "threshold", coordinates=places, radius=300)
    firm, year = data.index.codes
    events = {f"x{t}": 1.0 * (firm < 6) * (year == t) for t in range(7)}
    exog = pd.DataFrame(events, data.index)
    study = PanelOLS(data.y, exog, entity_effects=True, time_effects=True)
    yield "calibrated events", study.fit(cov_type="calibrated")


def cases_since_0_4():
    """The published estimators, a caution, a column left out, and a report."""
    import statsmodels.formula.api as smf

    import thresholdcov

    data = make_panel(12, 8, 3, missing=0.1)
    flat = smf.ols("y ~ x0 + x1 + x2 + I(2 * x2) + C(firm)", data.reset_index()).fit()
    for name, options in {
        "TwoWayCov": {"method": "bcchs", "bandwidth": 2},
        "JackknifeCov": {"clusters": data.group},
        "MultiwayCov": {"clusters": [data.group, "year"]},
        "CalibratedCov": {"caution": 2},
    }.items():
        cov_class = getattr(thresholdcov, name)
        yield f"{name} options", fit(data, cov_class, TWO_WAY, **options)
        other = thresholdcov.with_cov(flat, cov_class, entity="firm", time="year")
        yield f"{name} statsmodels", other
        estimator = cov_class(*arrays(data))
        assert estimator.cov.shape == (3, 3)
        yield f"{name} direct", estimator
    yield "report", thresholdcov.report(MODELS["two-way"](data), "x0 - x1")


def cases_since_0_5():
    """Staggered adoption, stacked equations, and a report on several results."""
    import statsmodels.formula.api as smf

    import thresholdcov

    from ..staggered.data import laws, study

    yield "staggered events", study(laws(24), window=(-3, 2), clusters="region")
    options = {"weights": "w", "controls": ["z"], "comparison": "not_yet"}
    yield "staggered cohorts", study(laws(48)[3:], by="cohort", **options)
    yield "staggered multiway", study(laws(24), by="period", cov_type="multiway")
    data = make_panel(12, 8, 3)
    both = pd.concat([data.assign(h=0, x1=0), data.assign(h=1, x0=0, y=data.x2)])
    stack = smf.ols("y ~ x0 + x1 + C(h):C(firm)", both.reset_index()).fit()
    named = {"entity": "firm", "time": "year"}
    yield "calibrated stack", thresholdcov.with_cov(stack, "calibrated", **named)
    fits = [MODELS[name](data) for name in ("two-way", "pooled")]
    yield (
        "report several",
        thresholdcov.report(fits, "x0", tests={"Both": ["x0", "x1"]}),
    )


def cases_since_0_6():
    """Subgroups, Conley with every lag, and a report with designs."""
    import thresholdcov

    from ..staggered.data import laws, study

    data = laws(48).assign(half=lambda d: pd.factorize(d.region)[0] % 2)
    yield "staggered subgroups", study(data, by="overall", subgroup="half")
    options = {"controls": ["z"], "adjustment": "regression", "by": "overall"}
    fits = [study(data, **options), study(data, by="overall")]
    yield "report designs", thresholdcov.report(fits, coefficients={"x0": "overall"})
    places = pd.DataFrame({"x": np.arange(12.0), "y": 0.0})
    near = {"threshold": 0, "coordinates": places, "radius": 3}
    yield "conley every lag", fit(make_panel(12, 8, 3), "threshold", **near)


def read(stored, number=1):
    """Everything that a user can read from results, an estimator or a report."""
    from thresholdcov import diagnostics

    if hasattr(stored, "verdict"):
        found = {"table": stored.table, "verdict": stored.verdict}
        found["bibtex"] = stored.bibtex()
        assert "x0" in stored.to_latex()
    elif not hasattr(stored, "summary"):
        names = ("cov", "s2", "name", "dof", "threshold", "bandwidth", "scale")
        found = {n: getattr(stored, n) for n in names if hasattr(stored, n)}
    else:
        names = ("params", "cov", "s2", "std_errors", "dof", "pvalues", "resids")
        found = {n: getattr(stored, n) for n in names if hasattr(stored, n)}
        found["conf_int"] = stored.conf_int(0.9)
        a, b = ("x0", "x1") if "x0" in stored.params else stored.params.index[:2]
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found["wald"] = stored.wald_test(formula=f"{a} + {b} = 2").pval
        if any("stored covariance" in str(each.message) for each in said):
            found["kept to stored"] = True
        if hasattr(stored, "model"):
            test = stored.f_statistic_robust
            found["f"] = test.stat, test.pval
        found["summary"] = [
            line
            for line in str(stored.summary).splitlines()
            if not line.startswith(("Date:", "Time:"))
        ]
        seen = diagnostics(stored)
        assert "Panel" in repr(seen)
        found["cd"] = seen.pesaran_cd.stat
        found["entities"] = list(seen.clusters().index)
        if number > 1:
            found["names"] = list(stored.params.index)
            found["lincom"] = stored.lincom(f"{a} - 2*{b}")
        if number > 1 and "factor" in getattr(seen.coefficients, "columns", ()):
            found["dominant"] = seen.coefficients.dominant
            found["parts"] = seen.coefficients[PARTS]
        if seen.threshold is not None:
            names = ("threshold", "bandwidth", "repaired", "share_kept")
            found |= {name: getattr(seen, name) for name in names}
            # Those on the share of pairs are worked out afresh, and 0.5 had none.
            found["notes"] = [z for z in seen.notes if not z.startswith(ON_PAIRS)]
            found["path"] = seen.std_error_path.iloc[::20]
            found["loss"] = seen.cv_curve.iloc[::20]
            found["strengths"] = seen.pairs().strength.abs()
            found["clusters"] = seen.clusters()
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def assert_same(actual, expected):
    assert actual.keys() == expected.keys()
    for name, value in expected.items():
        if np.asarray(value).dtype.kind == "f":
            np.testing.assert_allclose(
                actual[name], value, rtol=1e-8, atol=1e-13, err_msg=name
            )
        else:
            assert actual[name] == value, name


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pd.options.mode.string_storage = "python"  # so that they open without pyarrow
    chosen = int(sys.argv[1])
    with zipfile.ZipFile(archive(chosen), "w", zipfile.ZIP_DEFLATED) as out:
        out.writestr("versions", json.dumps({n: version(n) for n in LIBRARIES}))
        for case, stored in cases(chosen):
            buffer = io.BytesIO()
            pd.to_pickle(stored, buffer, protocol=4)
            out.writestr(f"{case}.pickle", buffer.getvalue())
            out.writestr(f"{case}.json", json.dumps(read(stored, chosen)))
