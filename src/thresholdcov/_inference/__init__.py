"""From an estimate to tests, intervals and diagnostics."""
