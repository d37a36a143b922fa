"""The methods. Each is a package with a ``VERSION`` and the same functions:

- ``needs_periods(options)`` says whether one period is too few;
- ``check(sample, **options)`` returns the options, or raises;
- ``estimate(sample, options, workers)`` returns an :class:`Estimate`;
- ``links(estimate)`` returns the pairs that it keeps, and the tiles to visit.

A method whose covariance does not say all about a combination of coefficients also has
``combinations`` and ``joint``, as ``calibrated`` does.
"""

from typing import Any

from . import calibrated, threshold

METHODS: dict[str, Any] = {"threshold": threshold, "calibrated": calibrated}
