"""Many estimators side by side: ``compare`` and ``report``."""
