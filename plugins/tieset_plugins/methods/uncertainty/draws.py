"""Draws the uncertain inputs by Latin hypercube (McKay, Beckman and Conover, 1979), one draw for each source."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.special import ndtr, ndtri

from tieset import Refusal, Study
from tieset.toolkit import quantiles
from tieset_plugins.methods.arrays import Array
from tieset_plugins.wording import some_of

MOST_CELLS = 200_000_000
MOST_PROBED = 100
_PROBES = 6  # For each tail of a source.
_FARTHEST = 8.2  # Standard deviations: past this, a float cannot tell a chance from 1.


class Source(NamedTuple):
    """What one draw belongs to. Things of different kinds are independent, even if they have the same name."""

    kind: str
    name: str
    number: int = 1  # Which of a formula's deviates.


class Draws:
    """The draws of each source: one in each of ``samples`` equally probable slices, at the slice's middle.

    ``orders`` gives the slice of each sample, which is its rank, for the first value that was drawn from the source.

    A source that several inputs share can have its power in the result, and then a tail that no sample reaches may
    carry the mean. So each array of values has ``width`` entries: the samples, and then probes. In a probe, one of the
    ``probed`` sources lies far out in a tail, and all others at their medians.
    """

    def __init__(self, samples: int, seed: int, probed: list[Source]) -> None:
        self._probed = {source: place for place, source in enumerate(probed[:MOST_PROBED])}
        self.width = samples + 2 * _PROBES * len(self._probed)
        edges = np.linspace(-ndtri(1 / samples), _FARTHEST, _PROBES + 1)
        self._far = (edges[1:] + edges[:-1]) / 2
        self._far_chances = np.diff(edges) * np.exp(-(self._far**2) / 2) / np.sqrt(2 * np.pi)
        self.samples, self.rng = samples, np.random.default_rng(seed)
        self.chances = (np.arange(samples) + 0.5) / samples
        self.normal = ndtri(self.chances)
        self.orders: dict[Source, Array] = {}
        self._higher_is_better: dict[Source, bool] = {}
        self._sorted: dict[tuple[Any, ...], Array] = {}

    def draw(self, source: Source, distribution: str, arguments: list[Any], higher_is_better: bool = False) -> Array:
        """Return a value's samples. Those of one source are all worse together, so an MTTF falls as a rate rises."""
        if source not in self.orders:
            if (len(self.orders) + 1) * self.samples > MOST_CELLS:
                raise Refusal(f"inputs × samples is past the limit of {MOST_CELLS:,}; lower samples")
            self.orders[source], self._higher_is_better[source] = self.rng.permutation(self.samples), higher_is_better
        order, far = self.orders[source], np.zeros((len(self._probed), 2 * _PROBES))
        if (place := self._probed.get(source._replace(number=1))) is not None:
            far[place] = [*self._far, *-self._far]
        if higher_is_better != self._higher_is_better[source]:
            order, far = self.samples - 1 - order, -far
        if any(np.ndim(argument) for argument in arguments):
            normal = np.append(self.normal[order], far)
            return quantiles(distribution, arguments, np.append(self.chances[order], ndtr(far)), normal)
        if (shape := (distribution, *map(float, arguments))) not in self._sorted:
            self._sorted[shape] = quantiles(distribution, arguments, self.chances, self.normal)
        if not self._probed:
            return self._sorted[shape][order]
        return np.append(self._sorted[shape][order], quantiles(distribution, arguments, ndtr(far), far))

    def beyond_samples(self, values: Array) -> float:
        """Return what the probes add to the mean of some values, over what the nearest probes already have."""
        probes = np.abs(values[self.samples :]).reshape(-1, _PROBES)
        return float((np.maximum(probes - probes[:, :1], 0) @ self._far_chances).sum())

    def labelled(self) -> dict[str, Array]:
        """Return each source's ranks under its name, with its kind where another source has that name too."""
        kinds: dict[str, set[str]] = {}
        for source in self.orders:
            kinds.setdefault(source.name, set()).add(source.kind)

        def label(source: Source) -> str:
            kind = f" ({source.kind})" if len(kinds[source.name]) > 1 else ""
            return source.name + kind + (f" ({source.number})" if source.number > 1 else "")

        return {label(source): order for source, order in self.orders.items()}


def sources_of(study: Study) -> tuple[dict[str, Source], dict[Source, str]]:
    """Return the source of each component that has an uncertainty, and a warning for each source that joins others.

    The members of a common-cause group have the same data, so they share a draw, and so do all their parameters.
    """
    joined: nx.utils.UnionFind[str] = nx.utils.UnionFind()
    warnings = {}
    parameters = {name: one.uncertainty.parameter for name, one in study.components.items() if one.uncertainty}
    named = {
        title: list(dict.fromkeys(filter(None, map(parameters.get, group.members))))
        for title, group in study.common_cause.items()
    }
    for names in named.values():
        joined.union(*names)
    first = {name: min(names) for names in joined.to_sets() for name in names}
    sources = {
        name: Source("parameter", first.get(parameter, parameter)) if parameter else Source("component", name)
        for name, parameter in parameters.items()
    }
    for title, names in named.items():
        source = Source("parameter", first[names[0]]) if names else Source("group", title)
        sources |= {member: source for member in study.common_cause[title].members if member in sources}
        if len(names) > 1:
            warnings[source] = (
                f'The parameters {some_of(names)} are sampled together, since the group "{title}" has them.'
            )
    for source in sources.values():
        if source.kind == "parameter" and source.name in study.parameters:
            warnings[source] = f'Components with the parameter "{source.name}" are sampled together with its formula.'
    return sources, warnings


def shared_sources(study: Study, sources: Mapping[str, Source]) -> list[Source]:
    """Return the sources on which more than one input may depend."""
    uses = Counter(sources.values())
    uncertain = {name for name, formula in study.parameters.items() if formula.is_random}
    # A parameter may itself have many users, so a use in one counts twice.
    users = [(formula, 2) for formula in study.parameters.values()]
    users += [(one.formula, 1) for one in study.components.values() if one.formula]
    for formula, weight in users if uncertain else ():
        for part in formula.parts():
            if part.function == "parameter" and part.name in uncertain:
                uses[Source("parameter", part.name)] += weight
    for first, *_ in (group.members for group in study.common_cause.values()):
        if (own := study.components[first].formula) and own.is_random:
            uses[Source("component", first)] = 2
    return [source for source, count in uses.most_common() if count > 1]
