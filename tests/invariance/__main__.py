"""Check many models: python -m tests.invariance COUNT [FIRST_SEED]"""

import sys
from collections import Counter
from itertools import chain, cycle

from joblib import Parallel, delayed
from tqdm import tqdm

from .checks import check
from .models import FAMILIES

count, first = (int(z) for z in [*sys.argv[1:], 0][:2])
families = cycle(chain(*((FAMILIES[0], other) for other in FAMILIES[1:])))
jobs = map(delayed(check), range(first, first + count), families)
total = Counter()
for faults, counts in tqdm(
    Parallel(-1, return_as="generator")(jobs), total=count, disable=None
):
    total += counts + Counter(faults=len(faults))
    for fault in faults:
        print(fault, flush=True)
print(dict(total))
sys.exit(bool(total["faults"]))
