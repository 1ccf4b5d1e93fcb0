"""Short ways to write a study and to get its answers."""

import pytest

from tieset import analyze
from tieset.contracts.registry import Registry
from tieset_schemas import InvalidInput, dump_result
from tieset_schemas.document import Document
from tieset_schemas.loading import load

REGISTRY = Registry()


def close(value, rel=1e-11):
    """With no absolute slack, so that a tiny value must have its digits too."""
    return pytest.approx(value, rel=rel, abs=0)


def gate(kind, *inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def tree(**gates):
    return {"type": "fault_tree", "gates": gates}


def blocks(**given):
    return {"type": "block_diagram", "blocks": given}


def network(*links, **more):
    """A link is "s a A", or "s>a A" if it is one-way."""
    listed = [
        dict(zip(("from", "to", "component"), link.replace(">", " ").split(), strict=False), directed=">" in link)
        for link in links
    ]
    return {"type": "network", "source": "s", "sink": "t", "links": listed, **more}


def markov(failed, *moves, initial="1"):
    """A move is (from, to, rate)."""
    states = {str(state): {"failed": state in failed} for move in moves for state in move[:2]}
    listed = [{"from": str(start), "to": str(end), "rate": rate} for start, end, rate in moves]
    return {"type": "markov", "initial": initial, "states": states, "transitions": listed}


def each(names, **data):
    return {name: dict(data) for name in names}


def chances(**given):
    return {name: {"probability": value} for name, value in given.items()}


BRIDGE = network("s a A", "s b B", "a t C", "b t D", "a b E")


def study(components, model, **more):
    return {"components": components, "models": {"system": model, **more.pop("models", {})}, **more}


def results_of(document):
    loaded = load(document if isinstance(document, Document) else Document(document), REGISTRY)
    return dump_result(analyze(loaded.study, REGISTRY), loaded.study)


def attempt(data, method, **options):
    return results_of({**data, "analyses": [{"model": "system", "method": method, "options": options}]})["analyses"][0]


def solve(data, method="bdd", **options):
    analysis = attempt(data, method, **options)
    assert analysis["status"] == "succeeded", analysis["error"]
    return analysis


def values(data, method="bdd", **options):
    return solve(data, method, **options)["values"]


def refusal(data, method="bdd", **options):
    """The message, whether it comes before the run or from the method."""
    try:
        analysis = attempt(data, method, **options)
    except InvalidInput as error:
        return str(error)
    assert analysis["status"] == "failed"
    assert not analysis["error"].startswith("a fault in")
    return analysis["error"]


def faults_of(document):
    with pytest.raises(InvalidInput) as caught:
        load(document if isinstance(document, Document) else Document(document), REGISTRY)
    return [str(fault) for fault in caught.value.faults]


def rows(analysis, table):
    return analysis["tables"][table]["rows"]


def column(analysis, table, key, value):
    return {row[key]: row[value] for row in rows(analysis, table)}


def sets(analysis, table):
    return {frozenset(row["components"]) for row in rows(analysis, table)}
