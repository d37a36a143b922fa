"""One coefficient, or one combination of them, under any estimator."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import check_level
from .._engine.blas import single_threaded_blas
from .._inference import combinations
from .._inference.inference import Inference, rows
from .._methods import calibrated
from .._methods.estimate import Estimate
from .._methods.laws import StudentT
from . import built_in
from .columns import only
from .source import Source


class Contrast:
    """Each method returns rows like those of ``lincom``."""

    def __init__(self, source: Source, coefficient: Any, level: float) -> None:
        check_level(level)
        self.source, self.level = source, level
        params = source.fit.regression.coefficients
        if coefficient is None:
            told = source.own and (source.own.sample.told or {}).get("focus")
            coefficient = told[0] if told else source.fit.regression.first_slope
        named = isinstance(coefficient, Hashable) and coefficient in list(params.index)
        given = combinations.read(
            {coefficient: 1} if named else coefficient, list(params.index)
        )
        if len(given.weights) != 1 or not given.weights.any():
            raise ValueError(
                "coefficient must be one name or one combination, with some weight, "
                f"but has {len(given.weights)} rows. For the mean of a selection, pass "
                "its .mean()."
            )
        self.given, self.weights = given, given.weights[0]
        self.name = str(coefficient if named else given.labels[0])
        self.value = given.weights @ params.to_numpy() - given.values

    def ours(self, found: Estimate) -> pd.DataFrame:
        shown = found.sample.regression.shown[self.source.fit.regression.shown]
        if self.weights[~shown].any():
            raise ValueError("It does not estimate the effects inside its clusters.")
        given = self.given._replace(weights=self.given.weights[:, shown])
        return Inference(found, self.source.model_dof).intervals(given, self.level)

    def built_in(self, name: str, **changes: Any) -> pd.DataFrame:
        """Under one of linearmodels' own covariances."""
        source = self.source
        if name not in built_in.meaningful(source.fit):
            raise ValueError("It needs a panel of several periods.")
        kernel = only(source.options | changes, ("kernel", "bandwidth"))
        cov = built_in.covariances(source.results, source.fit, [name], kernel)[name]
        variance = np.array([self.weights @ cov @ self.weights])
        law = StudentT(np.array([float(source.model_dof)]))
        return rows([name], self.value, variance, law, self.level)

    def at_cautions(
        self, values: Sequence[float]
    ) -> tuple[pd.DataFrame, list[calibrated.Calibration]]:
        """Under ``CalibratedCov``, and how each row came about."""
        sample = self.source.estimator("calibrated")._sample
        with single_threaded_blas():
            found = calibrated.at_cautions(sample, self.weights, values)
        variance, dof = np.array([each[:2] for each in found]).T
        value = self.value.repeat(len(found))
        return rows(list(values), value, variance, StudentT(dof), self.level), found
