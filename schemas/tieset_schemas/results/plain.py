"""A result as plain data: what the store keeps, the API serves and the exports are made from."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import Any

from tieset import AnalysisResult, Answer, Column, Result, Study, Table
from tieset.contracts.figures import described, figures, units_of
from tieset.contracts.model_registry import model_types
from tieset.run.agreement import basis_of
from tieset.solvers.bases import DIAGRAM
from tieset_schemas.results.plugin_versions import plugin_versions
from tieset_schemas.results.stored_figures import figure_in, label_in, own_figures, unit_in

RESULT_FORMAT = 1
MOST_FIGURES = 200
Data = dict[str, Any]
_TITLES = {
    "bdd": "BDD",
    "fmea": "FMEA",
    "mttr": "MTTR",
}
_version = cache(version)  # Looking it up takes longer than solving a small study.


def dump_result(result: Result, study: Study, versions: Mapping[str, Any] | None = None) -> Data:
    """Return a result as plain data, which JSON can hold.

    ``versions`` says which data was used: the study's revision and the libraries' versions.
    """
    plugins = plugin_versions(study)
    return {
        "format": RESULT_FORMAT,
        "name": study.name,
        "time_unit": study.time_unit,
        "mission_time": study.mission_time,
        "warnings": list(study.warnings),
        "analyses": [dump_analysis(analysis) for analysis in result.analyses],
        "agreement": [asdict(verdict) for verdict in result.agreement],
        "targets": list(_verdicts(result)),
        "versions": {"tieset": _version("tieset"), **(versions or {})},
        **({"plugin_versions": plugins} if plugins else {}),
    }


def dump_analysis(analysis: AnalysisResult) -> Data:
    """Return one analysis of a result as plain data."""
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
        "basis": basis_of(analysis),
        **_about_figures(analysis, answer, answer.judged_by),
    }


def method_versions(results: Data) -> dict[str, str]:
    """Return the version of each method in a result.

    It is empty for one that was missing, crashed or ran out of time.
    """
    versions: dict[str, str] = {}
    for analysis in results["analyses"]:
        versions[analysis["method"]] = analysis["version"] or versions.get(analysis["method"], "")
    return versions


def _about_figures(analysis: AnalysisResult, answer: Answer, names: Iterable[str]) -> Data:
    """Return the plugin's own declarations, and what the named figures are judged by. Most answers have neither."""
    declared = {
        figure.name: {"title": figure.title, "kind": figure.kind, "better": figure.better}
        for figure in analysis.figures
        if figure.name in answer.values
    }
    judged_by = {name: answer.judged_by[name] for name in names if name in answer.judged_by}
    return {key: part for key, part in (("declared", declared), ("judged_by", judged_by)) if part}


def stored_analysis(data: Data) -> AnalysisResult:
    """Return a dumped analysis as far as its figures go. A plugin with no recorded basis may have used the diagram."""
    analysis = AnalysisResult(data["model"], data["method"], figures=own_figures(data))
    if data["status"] != "succeeded":
        return analysis
    tables = {}
    if table := data["tables"].get("end_states"):
        columns = [Column(**column) for column in table["columns"]]
        tables["end_states"] = Table(columns, [[row[column.name] for column in columns] for row in table["rows"]])
    answer = Answer(
        {name: float(value) if value in ("inf", "-inf") else value for name, value in data["values"].items()},
        tables,
        approximation=data.get("approximation"),
        assumptions=data["assumptions"],
        units=data["units"],
        judged_by=data.get("judged_by", {}),
    )
    return replace(analysis, answer=answer, bases=(data.get("basis", DIAGRAM),))


def dump_figures(result: Result) -> list[Data]:
    """Return the few numbers of a result that lists and histories need, without its tables."""
    return [_summary(analysis) for analysis in result.analyses]


def summaries(results: Data) -> list[Data]:
    """Return what ``dump_figures`` gives, from a result that was dumped."""
    return [_summary(stored_analysis(analysis)) for analysis in results["analyses"]]


def _summary(analysis: AnalysisResult, most: int | None = MOST_FIGURES) -> Data:
    answer = analysis.answer or Answer()
    kept, units = dict(islice(figures(answer).items(), most)), units_of(answer)
    return {
        "model": analysis.model,
        "method": analysis.method,
        "exact": analysis.answer is not None and answer.approximation is None,
        "figures": {name: plain(value) for name, value in kept.items()},
        "units": {name: units[name] for name in kept if units.get(name)},
        "assumptions": list(answer.assumptions),
        **_about_figures(analysis, answer, kept),
    }


def plain(value: Any) -> Any:
    """Return an infinity as text, since JSON has none, and any other value as it is."""
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _table(table: Table) -> Data:
    names = [column.name for column in table.columns]
    data = {
        "columns": [asdict(column) for column in table.columns],
        "rows": [dict(zip(names, map(plain, row), strict=True)) for row in table.rows],
        "note": table.note,
    }
    return data | ({"chart": asdict(table.chart)} if table.chart else {})


def _verdicts(result: Result) -> Iterator[Data]:
    positions = {verdict.analysis for verdict in result.targets if verdict.analysis is not None}
    sources = {position: _summary(result.analyses[position], None) for position in positions}
    for verdict in result.targets:
        fields = asdict(verdict.target).items()
        data = {key: value for key, value in fields if key != "kind" and value not in (None, math.inf, -math.inf)}
        data |= {"status": verdict.status, "value": plain(verdict.value), "reason": verdict.reason}
        source = None if verdict.analysis is None else sources[verdict.analysis]
        if source is not None and verdict.reason == "analysis_failed":
            data["failed_method"] = source["method"]
        yield data | about_target(verdict.target.figure, source, verdict.analysis, verdict.figure)


def about_target(name: str, analysis: Data | None, position: int | None, judged: str | None) -> Data:
    """Return the title and unit of a target's figure, and which figure of which analysis decided it."""
    if analysis is None or judged is None:
        return {"title": described(name, None).title, "unit": "", "decided_by": None}
    source = {"analysis": position, "figure": judged, "title": label_in(analysis, judged)}
    source |= {key: analysis.get(key) for key in ("method", "exact", "assumptions")}
    return {"title": figure_in(analysis, name).title, "unit": unit_in(analysis, judged), "decided_by": source}


def title_of_type(model_type: str) -> str:
    """Return the name of a model's type in words."""
    declared = model_types().find(model_type)
    return declared.title if declared and declared.title else title_of(model_type)


def title_of(name: str) -> str:
    """Return the name of a method, table, option or field in words. A figure's title comes from its declaration.

    >>> title_of("cut_sets"), title_of("mttf")
    ('Cut sets', 'MTTF')
    """
    if name in _TITLES:
        return _TITLES[name]
    text = " ".join(word.upper() if word in ("mttf", "sil", "rpn") else word for word in name.split("_"))
    return text[:1].upper() + text[1:]
