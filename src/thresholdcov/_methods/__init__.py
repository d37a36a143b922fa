"""The registry of methods. Each is a package whose ``Method`` says all about it."""

from .calibrated import Calibrated
from .method import Method
from .threshold import Threshold

METHODS: dict[str, Method] = {
    method.key: method for method in (Threshold(), Calibrated())
}
