"""Write awkward.zip, the pickles that no release's ordinary cases hold.

Run it twice, first with release 0.4 on the path and then with 0.5:

    PYTHONPATH=RELEASE/src python -m tests.release.awkward
"""

import pickle
import warnings
import zipfile
from pathlib import Path

import pandas as pd
from linearmodels import PooledOLS

import thresholdcov

from ..panels import make_panel
from .cases import archive

ARCHIVE = Path(__file__).with_name("awkward.zip")
# 0.5 stored these again as format 5, with the fields of their own format.
AGAIN = {
    1: ["calibrated two-way", "threshold two-way options"],
    2: ["calibrated two-way options", "calibrated pyfixest", "threshold unread"],
    4: ["JackknifeCov statsmodels", "report"],
}


def one_treated():
    """0.5 corrected the jackknife's scale and degrees of freedom for this model."""
    data = make_panel(12, 8)
    firm, year = data.index.codes
    data["law"] = 5.0 + (firm == 0) * (year >= 4)
    return PooledOLS.from_formula("y ~ 1 + law + x0", data).fit(cov_type="jackknife")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pd.options.mode.string_storage = "python"
    first = thresholdcov.__version__.startswith("0.4")
    with zipfile.ZipFile(ARCHIVE, "w" if first else "a", zipfile.ZIP_DEFLATED) as out:
        if first:
            out.writestr("one treated", pickle.dumps(one_treated(), 4))
        for number, names in {} if first else AGAIN.items():
            for name in names:
                old = pickle.loads(
                    zipfile.Path(archive(number), f"{name}.pickle").read_bytes()
                )
                out.writestr(f"{number} {name}", pickle.dumps(old, 4))
