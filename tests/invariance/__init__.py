"""One regression has one answer, under every method and however it is written."""
