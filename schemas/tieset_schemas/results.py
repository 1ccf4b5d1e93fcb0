"""A result as plain data: what the store keeps, the API serves and the exports are made from."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

from tieset import AnalysisResult, Answer, Result, Study, Table
from tieset.figures import figures
from tieset.results import Verdict

RESULT_FORMAT = 1
Data = dict[str, Any]
_TITLES = {
    "mean": "Mean of the samples",
    "p05": "5th percentile",
    "p50": "Median",
    "p95": "95th percentile",
    "rare_event": "Rare-event sum",
    "sil": "SIL band",
    "bdd": "BDD",
    "fmea": "FMEA",
    "mttr": "MTTR",
    "markov": "Markov chain",
    "event_paths": "Event tree",
}
_version = cache(version)  # Looking it up takes longer than solving a small study.


def dump_result(result: Result, study: Study, versions: Mapping[str, Any] | None = None) -> Data:
    """``versions`` says which data was used: the study's revision and the libraries' versions."""
    return {
        "format": RESULT_FORMAT,
        "name": study.name,
        "time_unit": study.time_unit,
        "mission_time": study.mission_time,
        "warnings": list(study.warnings),
        "analyses": [dump_analysis(analysis) for analysis in result.analyses],
        "agreement": [asdict(verdict) for verdict in result.agreement],
        "targets": [_verdict(verdict) for verdict in result.targets],
        "versions": {"tieset": _version("tieset"), **(versions or {})},
    }


def dump_analysis(analysis: AnalysisResult) -> Data:
    data: Data = {
        "model": analysis.model,
        "method": analysis.method,
        "version": analysis.version,
        "options": dict(analysis.options),
        "status": "failed" if analysis.answer is None else "succeeded",
        "seconds": round(analysis.seconds, 6),
    }
    if (answer := analysis.answer) is None:
        return data | {"error": analysis.error, "exact": False, "values": {}, "tables": {}, "warnings": []}
    return data | {
        "exact": answer.approximation is None,
        **({} if answer.approximation is None else {"approximation": answer.approximation}),
        "assumptions": list(answer.assumptions),
        "values": {name: plain(value) for name, value in answer.values.items()},
        "units": dict(answer.units),
        "tables": {name: _table(table) for name, table in answer.tables.items()},
        "warnings": list(answer.warnings),
    }


def method_versions(results: Data) -> dict[str, str]:
    """The version of each method in a result. It is empty for one that was missing, crashed or ran out of time."""
    versions: dict[str, str] = {}
    for analysis in results["analyses"]:
        versions[analysis["method"]] = analysis["version"] or versions.get(analysis["method"], "")
    return versions


def dump_figures(result: Result) -> list[Data]:
    """The few numbers of a result that lists and histories need, without its tables."""
    return [
        {
            "model": analysis.model,
            "method": analysis.method,
            "exact": analysis.answer is not None and analysis.answer.approximation is None,
            "figures": {n: plain(v) for n, v in list(figures(analysis.answer).items())[:200]}
            if analysis.answer
            else {},
            "units": _units(analysis.answer) if analysis.answer else {},
        }
        for analysis in result.analyses
    ]


def _units(answer: Answer) -> dict[str, str]:
    """Of the figures that have one."""
    ends = answer.tables.get("end_states")
    of_ends = ends.columns[1].unit if ends and len(ends.columns) > 1 else ""
    named = {name: answer.units.get(name, "") if name in answer.values else of_ends for name in figures(answer)}
    return {name: unit for name, unit in list(named.items())[:200] if unit}


def plain(value: Any) -> Any:
    """JSON has no infinity."""
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _table(table: Table) -> Data:
    names = [column.name for column in table.columns]
    data = {
        "columns": [asdict(column) for column in table.columns],
        "rows": [dict(zip(names, map(plain, row), strict=True)) for row in table.rows],
        "note": table.note,
    }
    return data | ({"chart": asdict(table.chart)} if table.chart else {})


def _verdict(verdict: Verdict) -> Data:
    target = {key: value for key, value in asdict(verdict.target).items() if value not in (None, math.inf, -math.inf)}
    return target | {"status": verdict.status, "value": plain(verdict.value)}


def title_of(name: str) -> str:
    """
    >>> title_of("mean_up_time"), title_of("mttf")
    ('Mean up time', 'MTTF')
    """
    if name in _TITLES:
        return _TITLES[name]
    words = [word.upper() if word in ("mttf", "sil", "rpn") else word for word in name.split("_")]
    text = name if name.startswith("frequency of ") else " ".join(words)
    return text[:1].upper() + text[1:]
