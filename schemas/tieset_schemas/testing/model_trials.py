"""Loads and solves the examples of a model type, for its contract suite."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tieset import Analysis, AnalysisResult, Method, ModelExample, ModelType, Study, analyze
from tieset.contracts.fields import Place, holder_of
from tieset.contracts.registry import Registry, checked
from tieset.model.views import known_to
from tieset.run.suitability import default_method
from tieset_schemas.document import Document
from tieset_schemas.loading import load

Data = dict[str, Any]
NAME = "example"
TOLERANCE = 1e-6  # Relative, so a known answer needs seven digits.
LEFT_OUT = object()


class _Methods(Registry):
    """The installed methods, and some that count as installed."""

    def __init__(self, others: Sequence[Method]) -> None:
        super().__init__()
        self._others = {method.name: checked(method, method.name) for method in others}

    def names(self) -> list[str]:
        return sorted({*super().names(), *self._others})

    def get(self, name: str) -> Method:
        return self._others.get(name) or super().get(name)

    def all(self) -> list[Method]:
        return [*(method for method in super().all() if method.name not in self._others), *self._others.values()]


class Trial:
    """A model type under test, with the methods that may solve it."""

    def __init__(self, declared: ModelType, methods: Sequence[Method]) -> None:
        self.declared, self.registry = declared, _Methods(methods)

    def data_of(self, example: ModelExample) -> Data:
        """Return the whole study of an example, in which the model has the name ``NAME``."""
        models = {**example.study.get("models", {}), NAME: {"type": self.declared.name, **example.model}}
        return copy.deepcopy({**example.study, "models": models})

    def study_of(self, data: Data) -> Study:
        """Return the checked study, or raise InvalidInput."""
        return load(Document(data), self.registry).study

    def results_of(self, study: Study) -> list[AnalysisResult]:
        """Return the results of the model's analyses. If it has a lowered form, the last result is that form's."""
        own = tuple(analysis for analysis in study.analyses if analysis.model == NAME)
        results = list(analyze(replace(study, analyses=own, targets=()), self.registry).analyses)
        if NAME in study.lowered and NAME in (lowered := known_to(study, frozenset())).models:
            analysis = Analysis(NAME, default_method(lowered, NAME, self.registry))
            results += analyze(replace(lowered, analyses=(analysis,), targets=()), self.registry).analyses
        return results


def outcome_of(result: AnalysisResult) -> object:
    """Return what a result says in numbers and tables, for comparing it with another."""
    return repr((result.answer.values, result.answer.tables)) if result.answer else None


def with_value(data: Data, place: Place, value: Any) -> Data:
    """Return a study with another value at a place in its model, or with none there if that is ``LEFT_OUT``."""
    changed = copy.deepcopy(data)
    holder = holder_of(changed["models"][NAME], place)
    if value is LEFT_OUT:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    return changed
