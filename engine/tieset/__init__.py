"""The Tieset engine: the typed model, the solvers and the plugin contract. It does no I/O.

The names in ``__all__`` are public. Every submodule is internal and may change.
"""

from tieset.contracts.fields import Field
from tieset.contracts.method import Correction, Job, Method, Option, Refusal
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
    "Chart",
    "Column",
    "Correction",
    "Evaluator",
    "Field",
    "Figure",
    "Job",
    "Method",
    "Option",
    "Refusal",
    "Result",
    "Study",
    "Table",
    "analyze",
    "check_method",
]
