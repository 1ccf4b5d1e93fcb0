"""The Tieset engine: the typed model, the solvers and the plugin contract. It does no I/O.

The names in ``__all__`` are public. Every submodule is internal and may change.
"""

from tieset.contracts.fields import Field
from tieset.contracts.law import Law, Reference
from tieset.contracts.method import Correction, Job, Method, Option, Refusal
from tieset.contracts.model_type import Checker, ModelExample, ModelType, Sheet
from tieset.model.components import Component, Exponential, Fixed, House, Rates, Uncertainty
from tieset.model.lives import LifeDistribution
from tieset.model.models import (
    Branch,
    EventPath,
    EventSequence,
    EventTree,
    FailureMode,
    Fmea,
    Gate,
    Link,
    Markov,
    Network,
    Paths,
    Ratings,
    Sets,
    State,
    Transition,
    Tree,
)
from tieset.model.results import (
    PER_TIME,
    TIME,
    Agreement,
    AnalysisResult,
    Answer,
    Cell,
    Chart,
    Column,
    Figure,
    Result,
    Table,
    Value,
)
from tieset.model.study import Analysis, Study
from tieset.run.analysis import analyze
from tieset.solvers.evaluator import Evaluator
from tieset.testing.methods import check_method

__all__ = [
    "PER_TIME",
    "TIME",
    "Agreement",
    "Analysis",
    "AnalysisResult",
    "Answer",
    "Branch",
    "Cell",
    "Chart",
    "Checker",
    "Column",
    "Component",
    "Correction",
    "Evaluator",
    "EventPath",
    "EventSequence",
    "EventTree",
    "Exponential",
    "FailureMode",
    "Field",
    "Figure",
    "Fixed",
    "Fmea",
    "Gate",
    "House",
    "Job",
    "Law",
    "LifeDistribution",
    "Link",
    "Markov",
    "Method",
    "ModelExample",
    "ModelType",
    "Network",
    "Option",
    "Paths",
    "Rates",
    "Ratings",
    "Reference",
    "Refusal",
    "Result",
    "Sets",
    "Sheet",
    "State",
    "Study",
    "Table",
    "Transition",
    "Tree",
    "Uncertainty",
    "Value",
    "analyze",
    "check_method",
]
