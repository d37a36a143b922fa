"""CalibratedCov's numbers. One that moves is listed in the changelog."""

import json

import numpy as np
import pytest

from . import final

PINNED = json.loads(final.NUMBERS.read_text())


@pytest.mark.parametrize("name", final.FITS)
def test_the_numbers(name):
    # pyfixest's own iterations stop earlier in some versions than in others.
    tolerance = 1e-4 if name.endswith(("poisson", "did2s")) else 1e-7
    for part, values in final.numbers(name).items():
        np.testing.assert_allclose(values, PINNED[name][part], tolerance, err_msg=part)
