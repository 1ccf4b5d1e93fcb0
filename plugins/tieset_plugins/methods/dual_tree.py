"""The success tree of a fault tree, or the fault tree of a success tree or block diagram."""

from collections.abc import Iterator
from dataclasses import replace

from tieset import Answer, Column, Gate, Job, Method, Study, Table, Tree
from tieset.toolkit import Features, SolvedModel

DUALS = {
    **{"and": "or", "or": "and", "nand": "nor", "nor": "nand", "not": "not", "xor": "xor"},
    **{"at_least": "at_least", "series": "or", "parallel": "and", "k_of_n": "at_least"},
}


def run(job: Job) -> Answer:
    """Return the dual's gates, and the values of the dual itself, which check it against the other methods."""
    tree = job.study.models[job.model]
    assert isinstance(tree, Tree)
    kind = "success_tree" if tree.type == "fault_tree" else "fault_tree"
    dual = Tree(kind, tree.top, dict(_dual_gates(job.study, tree)))  # type: ignore[arg-type]
    study = replace(job.study, models={**job.study.models, job.model: dual})
    rows = [
        (name, gate.type, gate.k if gate.type == "at_least" else None, gate.inputs) for name, gate in dual.gates.items()
    ]
    meaning = "works" if kind == "success_tree" else "is failed"
    note = f'A {kind.replace("_", " ")} with the top "{tree.top}". Each name is true when it {meaning}.'
    table = Table([Column("gate"), Column("type"), Column("k", "k"), Column("inputs")], rows, note)
    return SolvedModel(replace(job, study=study)).answer() | Answer(tables={"gates": table})


def _dual_gates(study: Study, tree: Tree) -> Iterator[tuple[str, Gate]]:
    for name, gate in tree.gates.items():
        dual = Gate(DUALS[gate.type], gate.inputs, len(gate.inputs) - gate.k + 1)
        if gate.type == "xor" and len(gate.inputs) % 2 == 0:  # Negating an even number keeps their parity.
            inner = f"{name} (xor)"
            while inner in tree.gates or inner in study.components or inner in study.models:
                inner = f"'{inner}"
            yield name, Gate("not", (inner,))
            yield inner, dual
        else:
            yield name, dual


def _unsuited(study: Study, model: str) -> str | None:
    tree = study.models[model]
    if not isinstance(tree, Tree):
        return "only trees and block diagrams have a dual"
    for name, gate in tree.gates.items():
        if gate.type not in DUALS:
            return f'"{name}" is a {gate.type} gate, which has no dual'
    return None


METHOD = Method(
    "dual_tree",
    "1",
    "The success tree of a fault tree, or the fault tree of a success tree or block diagram.",
    run,
    unsuited=_unsuited,
    handles=Features.INDEPENDENT | Features.FROZEN,
)
