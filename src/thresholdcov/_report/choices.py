"""Which estimators are shown, and with which options. That is settled here, once.

An option of the call goes to every estimator that it is meant for. Of those that our
results hold, what describes the data does too, and the rest stay in their own family.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.checks import one_of
from .._common.references import Reference
from .._front.base import CLASSES
from .._methods import METHODS
from .._methods.estimate import Estimate
from .._methods.method import Method
from .._methods.offers import Offer
from .._panel.clusters import ByRow
from .._panel.sample import Sample
from .built_in import BUILT_IN, OWN, Outside
from .source import KNOWN, Source, only

CONVENTIONS = "fixest", "linearmodels"


@dataclass(frozen=True)
class Choice:
    """An offer, with its options and its label."""

    offer: Offer
    method: Method
    options: Mapping[str, Any]
    label: str
    references: tuple[Reference, ...]
    main: bool = True  # if not, a variant that is shown beside it
    prior: float | None = None
    convention: str = ""  # whose factor it has, if it is a clustered one
    lack: str = ""  # what it needs and does not have


def _offers() -> dict[str, tuple[Method, Offer]]:
    methods = OWN, BUILT_IN, *METHODS.values()
    return {offer.name: (each, offer) for each in methods for offer in each.offers}


def names() -> list[str]:
    return list(_offers())


def words(name: str) -> str:
    return _offers()[name][1].words


def chosen(what: str, given: Any) -> list[str]:
    some = [given] if isinstance(given, str) else list(given)
    return list(dict.fromkeys(one_of(what, name, names()) for name in some or [None]))


class Catalogue:
    """Makes the choices for one fit. ``sample`` holds what is known of its data."""

    def __init__(self, source: Source) -> None:
        self.source, fit = source, source.fit
        options = {**source.kept, **source.given}
        known = only(options, KNOWN)
        known["row_clusters"] = known.pop("clusters", None)
        start = (fit.in_levels, None) if fit.in_levels else fit[:2]
        self.sample = Sample.build(*start, **known)
        self._options = options | self.sample.told

    def choice(self, name: str) -> Choice:
        (method, offer), source = _offers()[name], self.source
        ignored = method.ignores(offer, self._options)
        options = {k: v for k, v in self._options.items() if k not in ignored}
        if isinstance(method, Outside):
            options = method.options_for(offer, source, options)
        else:
            options = only(options, CLASSES[method.key]._option_names())
        if source.own and _offers()[source.own_name][1].family == offer.family != "":
            dropped = [k for k, v in source.given.items() if v is None]
            held = {k: v for k, v in source.kept.items() if k not in dropped}
            options = {**source.own.options, **only(held, ignored), **options}
        clusters = options.get("clusters")
        if isinstance(clusters, ByRow) and len(clusters.codes) > method.splitting:
            del options["clusters"]  # They can only be meant for another estimator.
        lack = ""
        if any(options.get(needed) is None for needed in offer.needs):
            lack = f"{'= and '.join(offer.needs)}="
        if isinstance(method, Outside):
            lack = method.lack(offer, source)
        options |= offer.options
        references = offer.references or method.references
        return Choice(offer, method, options, offer.words, references, lack=lack)

    def _unasked(self, name: str, usual: bool) -> bool:
        """Whether these data and options have it shown, given the ``usual`` answer."""
        choice, fit = self.choice(name), self.source.fit
        one_period = fit.layout.one_period and fit.in_levels is None
        if choice.lack or (one_period and choice.method.needs_periods(choice.options)):
            return False
        brought = self._options.get(choice.offer.brought_by) is not None
        return usual or brought or name == self.source.own_name

    def for_compare(self, wanted: Sequence[str] | None, every: bool) -> list[Choice]:
        if wanted is None:
            offers = _offers().items()
            wanted = [
                n for n, (_, z) in offers if self._unasked(n, every or z.compared)
            ]
        choices = [BUILT_IN.in_steps(self.choice(name)) for name in wanted]
        for choice in choices:
            if choice.lack:
                raise ValueError(
                    f"The column {choice.offer.name!r} needs {choice.lack}."
                )
        return choices

    def for_report(
        self, wanted: Sequence[str] | None, convention: str = CONVENTIONS[0]
    ) -> list[Choice]:
        if wanted is not None:
            choices = [z for name in wanted for z in self._variants(name) if z.main]
        else:
            offers = sorted((z for _, z in _offers().values()), key=lambda z: z.place)
            shown = [z.name for z in offers if self._unasked(z.name, z.reported)]
            choices = [z for name in shown for z in self._variants(name)]
        return BUILT_IN.for_report(choices, self, convention, wanted is None)

    def _variants(self, name: str) -> Iterator[Choice]:
        choice = self.choice(name)
        for each in choice.method.variants(choice.offer, choice.options, self.sample):
            assumes = choice.offer.assumes if each.assumes is None else each.assumes
            yield replace(
                choice,
                offer=choice.offer._replace(assumes=assumes),
                options={**choice.options, **each.options},
                label=each.label,
                main=each.main,
                prior=each.prior,
            )

    def judge(self) -> Choice:
        """The recommended estimator, as it comes by default."""
        offer = next(offer for _, offer in _offers().values() if offer.recommended)
        choice = self.choice(offer.name)
        return replace(choice, options=only(choice.options, KNOWN))

    def held(self, choice: Choice) -> Estimate | None:
        """The estimate of our results, if this choice asks for just that."""
        source, own = self.source, self.source.own
        if own is None or choice.method is not METHODS[own.method] or not choice.main:
            return None
        same = (
            np.array_equal(choice.options.get(name, value), value)
            for name, value in own.options.items()
        )
        is_own = choice.offer.name in choice.method.names_of(own)
        return own if is_own and not only(source.given, KNOWN) and all(same) else None
