"""Our results in maketables, through its protocol for plug-ins."""

from __future__ import annotations

import sys
from functools import cache
from typing import Any

import pandas as pd

from .._methods import METHODS


class InTables:
    """A class that has ``tidy``, ``conf_int`` and ``df_resid``."""

    _estimate: Any
    tidy: Any
    conf_int: Any
    df_resid: int

    @property
    def _about(self) -> dict[str, Any]:
        """The model's name, outcome, effects, labels and measures of fit."""
        return self._estimate.sample.regression.about

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        if "split" in self._about and "maketables" in sys.modules:
            _teach_splits()
        table = self.tidy().set_axis(
            ["b", "se", "t", "p", "ci95l", "ci95u", "dof"], axis=1
        )
        bounds = self.conf_int(0.9)
        return table.assign(ci90l=bounds.lower, ci90u=bounds.upper)

    @property
    def __maketables_depvar__(self) -> str:
        return str(self._about.get("outcome", "y"))

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return self._about.get("effects")

    @property
    def __maketables_var_labels__(self) -> dict[str, str] | None:
        return self._about.get("labels")

    @property
    def __maketables_default_stat_keys__(self) -> list[str] | None:
        return self._about.get("usual")

    @property
    def __maketables_vcov_info__(self) -> dict[str, Any]:
        names = [str(name) for name, _ in self._clusters]
        return {"vcov_type": self._estimate.name, "clustervar": names or None}

    @property
    def _clusters(self) -> list[tuple[Any, int]]:
        found = METHODS[self._estimate.method].clusters(self._estimate)
        return [("clusters" if name is None else name, count) for name, count in found]

    def __maketables_stat__(self, key: str) -> Any:
        n = self._estimate.sample.regression.nobs
        own = {"N": n, "se_type": self._estimate.name, "df_resid": self.df_resid}
        if clusters := self._clusters:
            names, counts = zip(*clusters, strict=True)
            own["se_type"] += f" by: {'+'.join(map(str, names))}"
            several = " by ".join(f"{count:,}" for count in counts)
            own["n_clusters"] = counts[0] if len(counts) == 1 else several
        return (self._about | own).get(key)


@cache
def _teach_splits() -> None:
    """The protocol has no head for a split sample, so that takes an extractor."""
    from maketables import extractors

    class Extractor(extractors.PluginExtractor):
        def can_handle(self, model: Any) -> bool:
            return isinstance(model, InTables)

        def sample_split(self, model: InTables) -> str | None:
            return model._about.get("split")

    extractors.register_extractor(Extractor())
