"""What a method may use to solve a model. The names in ``__all__`` are public, and every submodule is internal.

Importing this package loads numba, which ``import tieset`` alone does not.
"""

from tieset.contracts.method import logic_models_only
from tieset.model.thresholds import is_above
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.features import features_of
from tieset.solvers.instants import one_instant_only
from tieset.solvers.lives.laws import Chances
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.structure import Structure
from tieset.solvers.sensitivities import Sensitivities
from tieset.toolkit.conjunctions import Conjunction, Conjunctions, Outcome
from tieset.toolkit.features import Features
from tieset.toolkit.logic import Circuit, lower
from tieset.toolkit.minimal_sets import MinimalSet, MinimalSets
from tieset.toolkit.solved_model import Bounds, SolvedModel

__all__ = [
    "Array",
    "Bounds",
    "Chances",
    "Circuit",
    "Conjunction",
    "Conjunctions",
    "Features",
    "Kind",
    "MinimalSet",
    "MinimalSets",
    "Node",
    "Outcome",
    "Sensitivities",
    "SolvedModel",
    "Structure",
    "features_of",
    "is_above",
    "logic_models_only",
    "lower",
    "one_instant_only",
    "some_of",
]
