"""Check many models: python -m tests.invariance COUNT [FIRST_SEED]"""

import sys
from collections import Counter

from joblib import Parallel, delayed
from tqdm import tqdm

from .checks import check

count, first = (int(z) for z in [*sys.argv[1:], 0][:2])
jobs = (delayed(check)(seed) for seed in range(first, first + count))
total = Counter()
for faults, counts in tqdm(
    Parallel(-1, return_as="generator")(jobs), total=count, disable=None
):
    total += counts + Counter(faults=len(faults))
    for fault in faults:
        print(fault, flush=True)
print(dict(total))
sys.exit(bool(total["faults"]))
