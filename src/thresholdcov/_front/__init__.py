"""What users call: the estimator classes, the functions and their results."""
