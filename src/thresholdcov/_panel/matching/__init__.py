"""The one rule that matches what the user gives to a fit's rows or entities.

docs/inputs.md states it. The first of these that applies decides:

1. A name is the column that the fit holds.
2. Keys, which are labels of entities or of (entity, period), are looked up.
3. A Series follows the row labels that the fit has kept, or else the order in which it
   agrees with the fit's column of the same name. Another table's row numbers are weak
   evidence.
4. An array is taken in order, on the user's word.

Anything else is a guess, and warns; what the fit's own data contradict is an error.
"""

from .by_key import to_each_row, to_entities, with_keys
from .by_row import to_rows

__all__ = ["to_each_row", "to_entities", "to_rows", "with_keys"]
