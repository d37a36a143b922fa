"""Plots of what the estimators found. They need the extra ``plot`` (matplotlib).

Each function draws on ``ax``, or on a new figure, and returns the axes.
"""

from ._diagnostic import cross_validation, pairs, std_errors
from ._estimates import coefficients, intervals
from ._sensitivity import sensitivity

__all__ = [
    "coefficients",
    "cross_validation",
    "intervals",
    "pairs",
    "sensitivity",
    "std_errors",
]
