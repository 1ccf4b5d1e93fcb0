"""What a method may use to solve a model. The names in ``__all__`` are public, and every submodule is internal.

Importing this package loads numba, which ``import tieset`` alone does not.
"""

from tieset.model.distributions import quantiles
from tieset.model.formulas import Evaluation, Formula
from tieset.model.thresholds import is_above, sil_band
from tieset.solvers.compiled import kernel
from tieset.solvers.lives.laws import Chances
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.structure import Structure
from tieset.solvers.sensitivities import Sensitivities
from tieset.toolkit.conjunctions import Conjunction, Conjunctions, Outcome
from tieset.toolkit.dependent_system import DependentSystem
from tieset.toolkit.features import Features
from tieset.toolkit.logic import Circuit, lower
from tieset.toolkit.markov_chain import MarkovChain
from tieset.toolkit.minimal_sets import MinimalSet, MinimalSets
from tieset.toolkit.over_time import OverTime
from tieset.toolkit.solved_model import Bounds, SolvedModel

__all__ = [
    "Bounds",
    "Chances",
    "Circuit",
    "Conjunction",
    "Conjunctions",
    "DependentSystem",
    "Evaluation",
    "Features",
    "Formula",
    "Kind",
    "MarkovChain",
    "MinimalSet",
    "MinimalSets",
    "Node",
    "Outcome",
    "OverTime",
    "Sensitivities",
    "SolvedModel",
    "Structure",
    "is_above",
    "kernel",
    "lower",
    "quantiles",
    "sil_band",
]
