"""Lowers an event tree of either kind to what each sequence needs: logic that must be true, and factors."""

from collections.abc import Iterator
from typing import NamedTuple

from tieset.formulas import Formula
from tieset.logic.lowering import Lowering
from tieset.models import EventTree, Path, Paths, Sequence


class Outcome(NamedTuple):
    """Its probability is the sum over ``terms`` of P(literal) × factor."""

    name: str
    end_state: str
    path: tuple[str, ...]
    terms: list[tuple[int, Formula | None]]


def outcomes(lowering: Lowering, tree: EventTree | Paths) -> list[Outcome]:
    if isinstance(tree, EventTree):
        return [_sequence(lowering, tree, sequence) for sequence in tree.sequences]
    paths: dict[str, list[Path]] = {}
    for path in tree.paths:
        paths.setdefault(path.sequence, []).append(path)
    return [_united(lowering, name, ways) for name, ways in paths.items()]


def path_literal(lowering: Lowering, path: Path) -> int:
    def literal(name: str) -> int:
        return lowering.named(name) if name in lowering.study.components else lowering.model(name)

    return lowering.circuit.all_of([*map(literal, path.failed), *(literal(name) ^ 1 for name in path.working)])


def _united(lowering: Lowering, name: str, paths: list[Path]) -> Outcome:
    """A factor is the chance of branches that no logic describes, so paths with one are taken as exclusive."""
    terms = [(path_literal(lowering, path), path.factor) for path in paths if path.factor is not None]
    if plain := [path_literal(lowering, path) for path in paths if path.factor is None]:
        terms.append((lowering.circuit.any_of(plain), None))  # type: ignore[arg-type]
    labels = tuple(f"{event}: {state}" for event, state in paths[0].states.items())
    return Outcome(name, name, labels if len(paths) == 1 else (f"{len(paths)} paths",), list(terms))


def _sequence(lowering: Lowering, tree: EventTree, sequence: Sequence) -> Outcome:
    labels = tuple(f"{event}: {'failure' if failed else 'success'}" for event, failed in sequence.path.items())
    literal = lowering.circuit.all_of(_branches(lowering, tree, sequence))
    return Outcome(sequence.name, sequence.end_state, labels, [(literal, None)])


def _branches(lowering: Lowering, tree: EventTree, sequence: Sequence) -> Iterator[int]:
    for event, failed in sequence.path.items():
        (branch,) = tree.branches(event, sequence.path)
        if branch.model is not None:
            yield lowering.model(branch.model) ^ (not failed)
        else:
            assert branch.probability is not None
            yield lowering.branch((event, branch.probability), event, branch.probability) ^ (not failed)
