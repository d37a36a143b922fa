"""Which estimators are shown, and with which options. That is settled here, once.

An option of the call goes to every estimator that takes it. Of those that our results
hold, what describes the data goes to all, and the rest only to their own method.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from .._common.checks import one_of
from .._common.messages import Mistake, muted
from .._common.references import Reference
from .._front.base import CLASSES, Estimator
from .._front.entry import build_estimator
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.method import Column, Method
from .._panel.clusters import ByRow
from .._panel.sample import Sample
from . import built_in
from .forest import PUBLISHED, RECOMMENDED, USUAL
from .references import BY_ROW
from .source import KNOWN, Source, only

CONVENTIONS = "fixest", "linearmodels"
_LAGS = ("kernel", "bandwidth")
_PLACES = {  # in a report, as Column.place
    "robust": 0,
    "cluster_entity": 10,
    "cluster_time": 11,
    "cluster_both": 12,
    "kernel": 20,
}
_BY_THRESHOLD = {"kernel": 0, "autocorrelated": np.inf}


@dataclass(frozen=True)
class Row:
    name: str  # in compare
    label: str
    method: Method | None  # None for one of linearmodels' own
    options: Mapping[str, Any]
    colour: str
    references: tuple[Reference, ...]
    main: bool = True  # if not, a variant that is shown beside it
    refusal: str = ""  # why these data cannot have it, if that is plain already

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", MappingProxyType(dict(self.options)))

    def stored(self, source: Source) -> Estimate | None:
        """The estimate of results that were loaded, if this row asks for just that."""
        own = source.own
        if own is None or own.reproduced is None or only(source.given, KNOWN):
            return None
        by_default = self.name == "cluster_both" and "clusters" not in own.sample.told
        same = (
            self.method is METHODS[own.method]
            and self.main
            and (self.name == source.own_column or by_default)
            and all(
                np.array_equal(self.options.get(name, value), value)
                for name, value in own.options.items()
            )
        )
        return own if same else None

    def estimator(self, source: Source) -> Estimator:
        """Checked, but not yet run."""
        assert self.method is not None
        return build_estimator(CLASSES[self.method.key], source.fit, dict(self.options))


def _columns() -> dict[str, tuple[Method, Column]]:
    return {c.name: (method, c) for method in METHODS.values() for c in method.columns}


def names() -> list[str]:
    return [*built_in.WORDS, *_columns()]


def words(name: str) -> str:
    return built_in.WORDS.get(name) or _columns()[name][1].words


def chosen(what: str, given: Any) -> list[str]:
    some = [given] if isinstance(given, str) else list(given)
    return list(dict.fromkeys(one_of(what, name, names()) for name in some or [None]))


class Catalogue:
    """Makes the rows for one fit. ``sample`` holds what is known of its data."""

    def __init__(self, source: Source, by_row: bool) -> None:
        """With ``by_row``, clusters may split entities or have several dimensions."""
        self.source, fit = source, source.fit
        self._options = options = {**source.kept, **source.given}
        known = only(options, KNOWN)
        if by_row or isinstance(known.get("clusters"), ByRow):
            known["row_clusters"] = known.pop("clusters", None)
        self.sample = Sample.build(
            fit.in_levels or fit.regression,
            None if fit.in_levels else fit.layout,
            **known,
        )
        options |= self.sample.told

    def _row(self, name: str) -> Row:
        source, options = self.source, self._options
        own = source.own and METHODS[source.own.method]
        private = source.own.options if source.own else {}
        if name in built_in.WORDS:
            lent = private if own and name in own.lends else {}
            lags = only({**lent, **options}, _LAGS) if name in _BY_THRESHOLD else {}
            possible = name in built_in.meaningful(source.fit)
            refusal = "" if possible else "It needs several periods. Choose another."
            cited = BY_ROW.get(name, ())
            return Row(name, words(name), None, lags, USUAL, cited, True, refusal)
        method, column = _columns()[name]
        taken = only(options, CLASSES[method.key]._option_names())
        taken = {**(private if own is method else {}), **taken, **column.options}
        clusters = taken.get("clusters")
        if isinstance(clusters, ByRow) and len(clusters.codes) > method.by_row:
            del taken["clusters"]  # They can only be meant for another estimator.
        lacks = column.needs and all(options.get(z) is None for z in column.needs)
        refusal = (
            f"It needs {'= and '.join(column.needs)}=. Give them." if lacks else ""
        )
        colour = RECOMMENDED if column.recommended else PUBLISHED
        references = BY_ROW.get(name, method.references)
        return Row(name, column.words, method, taken, colour, references, True, refusal)

    def _checked(self, rows: Sequence[Row]) -> tuple[Row, ...]:
        """An option that no row would check may still be a mistake."""
        unchecked = set(self.source.given) - {*KNOWN, "n_jobs", "progress"}
        for row in rows:
            unchecked -= set(row.options) if row.method and not row.refusal else set()
        for row in map(self._row, _columns()):
            if not row.refusal and unchecked & set(row.options):
                unchecked -= set(row.options)
                _raise_mistakes(_with_usual_lags(row), self.source)
        return tuple(rows)

    def for_compare(self, wanted: Sequence[str] | None, every: bool) -> tuple[Row, ...]:
        if wanted is None:
            return self._checked([*self._default_columns(every)])
        rows = [self._row(name) for name in wanted]
        for row in rows:
            if row.refusal:
                raise ValueError(f"The column {row.name!r}{row.refusal[2:]}")
        return self._checked(rows)

    def _default_columns(self, every: bool) -> Iterator[Row]:
        fit, own = self.source.fit, self.source.own_column
        yield from map(self._row, built_in.meaningful(fit))
        several_periods = not fit.layout.one_period or fit.in_levels is not None
        for name, (method, column) in _columns().items():
            row = self._row(name)
            suits = several_periods or not method.needs_periods(column.options)
            if not row.refusal and (
                name == own or (suits and (every or column.default))
            ):
                yield row

    def for_report(
        self, wanted: Sequence[str] | None, convention: str = CONVENTIONS[0]
    ) -> tuple[Row, ...]:
        if wanted is not None:
            rows = [
                row for name in wanted for row, _ in self._variants(name) if row.main
            ]
        else:
            places = _PLACES | {name: c.place for name, (_, c) in _columns().items()}
            if not self.source.fit.layout.one_period:
                del places["robust"]
            rows = [
                row
                for name in sorted(places, key=places.__getitem__)
                for row, unasked in self._variants(name)
                if unasked
            ]
        return self._checked(
            [self._under(convention, _with_usual_lags(z)) for z in rows]
        )

    def _variants(self, name: str) -> Iterator[tuple[Row, bool]]:
        """Each with whether a report shows it unasked."""
        row, source = self._row(name), self.source
        if row.method is None:
            yield row, True
            return
        own = name == source.own_column
        layout = source.fit.layout
        by_row = layout.one_period and not layout.repeats  # so entities mean nothing
        for each in row.method.variants(_columns()[name][1], row.options):
            if by_row and not each.main and "clusters" in each.options:
                continue
            options = {**row.options, **each.options}
            if own and each.main and "clusters" in source.kept:
                options |= only(row.options, ["clusters"])
            variant = replace(row, label=each.label, options=options, main=each.main)
            # The results' own estimator is shown, unless another row is that one.
            unasked = each.reported or (own and name != "multiway")
            yield variant, unasked and not row.refusal

    def _under(self, convention: str, row: Row) -> Row:
        """Say which code gives a row that both we and linearmodels have."""
        layout = self.source.fit.layout
        workers = only(self._options, ("n_jobs", "progress"))
        clusters = built_in.clusters_of(row.name, layout)
        if row.name == "multiway" and convention == "linearmodels":
            clusters = (
                self.sample.dimensions if self.source.fit.in_levels is None else None
            )
            clusters = clusters or built_in.clusters_of("cluster_both", layout)
            return replace(row, method=None, options={"clusters": clusters})
        if clusters is not None and convention == "fixest":
            return replace(
                row, method=METHODS["multiway"], options={"clusters": clusters}
            )
        stepped = only(self._options, ["time_step"])
        if row.name == "kernel" or (
            row.name == "autocorrelated" and stepped.get("time_step")
        ):
            # Unlike linearmodels, it knows the calendar.
            options = {
                **row.options,
                **stepped,
                **workers,
                "threshold": _BY_THRESHOLD[row.name],
            }
            return replace(row, method=METHODS["threshold"], options=options)
        return row


def _raise_mistakes(row: Row, source: Source) -> None:
    try:
        with muted(UserWarning):
            row.estimator(source)
    except ValueError as error:
        if isinstance(error, Mistake):
            raise


def _with_usual_lags(row: Row) -> Row:
    """An endless bandwidth is for Conley's row alone."""
    endless = row.options.get("bandwidth") == np.inf and row.name != "conley"
    return replace(row, options={**row.options, "bandwidth": None}) if endless else row
