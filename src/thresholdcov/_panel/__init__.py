"""A fitted regression, checked and laid on a grid of entities by periods."""
