"""What a method may use to solve a model. The names in ``__all__`` are public."""

from tieset.toolkit.evaluator import Evaluator

__all__ = ["Evaluator"]
