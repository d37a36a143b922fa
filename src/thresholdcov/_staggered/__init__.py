"""Callaway and Sant'Anna's estimates, as a regression that any estimator can take."""
