"""The registry of methods. Each is a package whose ``Method`` says all about it."""

from .calibrated import Calibrated
from .jackknife import Jackknife
from .method import Method
from .multiway import Multiway
from .threshold import Threshold
from .twoway import TwoWay

# In the order of compare's columns.
_ALL = Threshold(), Multiway(), TwoWay(), Jackknife(), Calibrated()
METHODS: dict[str, Method] = {method.key: method for method in _ALL}
