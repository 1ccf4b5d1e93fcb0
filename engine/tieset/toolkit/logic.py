"""The logic of a model as a Boolean circuit, for a method that solves it in its own way."""

from collections.abc import Sequence

from tieset.contracts.method import Refusal, logic_models_only
from tieset.model.models import Markov
from tieset.model.study import Study
from tieset.solvers.logic import circuit, lowering
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.network import with_inputs
from tieset.solvers.logic.structure import Structure


def lower(study: Study, model: str) -> Structure:
    """Return the logic of a model, with the models that it uses and with its blocks as gates. Nothing is solved."""
    if not isinstance(study.models[model], Markov) and (reason := logic_models_only(study, model)):
        raise Refusal(reason)
    return lowering.lower(study, model)


class Circuit(circuit.Circuit):
    """Builds logic of a method's own. It folds constants, and gives equal gates the same literal."""

    def rebuilt(self, node: Node, inputs: Sequence[int]) -> int:
        """Return the literal of a gate like ``node``, on other inputs. The gate must not depend on history."""
        if node.graph is not None:
            return with_inputs(self, node.graph, list(inputs))
        if node.kind is Kind.THRESHOLD:
            return self.at_least(node.k, inputs, node.weights)
        return {Kind.AND: self.all_of, Kind.OR: self.any_of, Kind.XOR: self.odd}[node.kind](inputs)
