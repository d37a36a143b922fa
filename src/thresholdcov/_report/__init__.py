"""From an estimate to what people read: tests, intervals and diagnostics."""
