"""Draws the uncertain inputs by Latin hypercube (McKay, Beckman and Conover, 1979), one draw for each source."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.special import ndtri

from tieset import Refusal, Study
from tieset.compiled import Array
from tieset.distributions import quantiles
from tieset.wording import some_of

MOST_CELLS = 200_000_000


class Source(NamedTuple):
    """What one draw belongs to. Things of different kinds are independent, even if they have the same name."""

    kind: str
    name: str
    number: int = 1  # Which of a formula's deviates.


class Draws:
    """Each source has one sample in each of ``samples`` equally probable slices, at the slice's middle.

    ``orders`` gives the slice of each sample, which is its rank, for the first value that was drawn from the source.
    """

    def __init__(self, samples: int, seed: int) -> None:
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
        order = self.orders[source]
        if higher_is_better != self._higher_is_better[source]:
            order = self.samples - 1 - order
        if any(np.ndim(argument) for argument in arguments):
            return quantiles(distribution, arguments, self.chances[order], self.normal[order])
        if (shape := (distribution, *map(float, arguments))) not in self._sorted:
            self._sorted[shape] = quantiles(distribution, arguments, self.chances, self.normal)
        return self._sorted[shape][order]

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
