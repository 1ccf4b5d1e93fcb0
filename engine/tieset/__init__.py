"""The Tieset engine: the typed model, the solvers and the plugin contract. It does no I/O.

The names in ``__all__`` are public. Every submodule is internal and may change.
"""

from tieset.contracts.fields import Field
from tieset.contracts.method import Correction, Job, Method, Option, Refusal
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
from tieset.model.results import PER_TIME, TIME, Agreement, AnalysisResult, Answer, Chart, Column, Figure, Result, Table
from tieset.model.study import Analysis, Study
from tieset.run.analysis import analyze
from tieset.testing.methods import check_method
from tieset.toolkit.evaluator import Evaluator

__all__ = [
    "PER_TIME",
    "TIME",
    "Agreement",
    "Analysis",
    "AnalysisResult",
    "Answer",
    "Branch",
    "Chart",
    "Column",
    "Correction",
    "Evaluator",
    "EventPath",
    "EventSequence",
    "EventTree",
    "FailureMode",
    "Field",
    "Figure",
    "Fmea",
    "Gate",
    "Job",
    "Link",
    "Markov",
    "Method",
    "Network",
    "Option",
    "Paths",
    "Ratings",
    "Refusal",
    "Result",
    "Sets",
    "State",
    "Study",
    "Table",
    "Transition",
    "Tree",
    "analyze",
    "check_method",
]
