"""Makes a failing case smaller while it fails in the same way."""

import copy
from contextlib import suppress
from dataclasses import replace

from crossings.draft import Impossible
from crossings.generator import case_with
from crossings.reference.events import events_of
from crossings.reference.logic import Logic
from crossings.reference.scenarios import roots_of

OPTIONAL = ("repair_rate", "mttr", "test_interval", "in_environment", "uncertainty", "standby_failure_rate")


def shrunk(case, fails):
    """Return the smallest case found for which ``fails`` is still true."""
    for smaller_ones in (_with_fewer_features, _with_less_data):
        while smaller := next(filter(fails, smaller_ones(case)), None):
            case = smaller
    return case


def _with_fewer_features(case):
    for dropped in case.features:
        with suppress(Impossible):
            yield case_with([feature for feature in case.features if feature != dropped], case.seed)


def _with_less_data(case):
    for path in _removable(case.document):
        document = holder = copy.deepcopy(case.document)
        for key in path[:-1]:
            holder = holder[key]
        del holder[path[-1]]
        yield replace(case, document=_without_unused(document, case.document))


def _removable(document):
    for name, model in document["models"].items():
        for key in ("gates", "blocks"):
            for label, gate in model.get(key, {}).items():
                if gate["type"] in ("and", "or", "series", "parallel") and len(gate["inputs"]) > 1:
                    yield from (("models", name, key, label, "inputs", at) for at in range(len(gate["inputs"])))
    for name, data in document["components"].items():
        yield from (("components", name, key) for key in OPTIONAL if key in data)


def _without_unused(document, before):
    """Remove what the system no longer reaches. Each model keeps the top that it had before."""
    models, logic = document["models"], Logic(document, events_of(document))
    old = Logic(before, events_of(before))
    logic.nodes |= {name: old.nodes[name] for name in models}
    used = {"system", *logic.below(roots_of(models["system"]) or ["system"])}
    used.update(member for group in document.get("common_cause", {}).values() for member in group["members"])
    used.update(name for name, data in document["components"].items() if "mode_of" in data)
    parts = [model[key] for model in models.values() for key in ("gates", "blocks") if key in model]
    for part in (models, document["components"], *parts):
        for name in part.keys() - used:
            del part[name]
    return document
