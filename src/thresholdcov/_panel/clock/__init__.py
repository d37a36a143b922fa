"""What the labels of periods mean: their order, their spacing, and other dates."""

from .clock import Clock
from .placing import placed
from .text import as_times, is_dated

__all__ = ["Clock", "as_times", "is_dated", "placed"]
