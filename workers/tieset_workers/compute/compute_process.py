"""A compute process: takes jobs from its connection, one after another.

It sends these messages to its worker:

| message                       | when                                                          |
|-------------------------------|---------------------------------------------------------------|
| "checked", form               | after it has validated a document that it may not finish      |
| "analysis", text              | before each analysis                                          |
| "progress", text              | during one                                                    |
| "get" or "put", key           | with a blob, for the diagrams that all workers share          |
| "result", pickle              | after each analysis. The last has None                        |
| "done", outcome, retire       | at the end. With ``retire``, it has grown large and should go |
| "unusable", reason            | in place of all these, if it cannot load a checked form       |
"""

import gc
import io
import pickle
import resource
import signal
import sys
import time
from collections import OrderedDict
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from tieset import AnalysisResult, Study
from tieset.contracts.registry import Registry
from tieset.run.analysis import analyze_each, conclude
from tieset.solvers.what_if import Collector
from tieset_schemas.faults import InvalidInput
from tieset_schemas.results.input_changes import Inputs
from tieset_schemas.results.plain import dump_figures, dump_result, method_versions
from tieset_service import checked_form
from tieset_service.checked_form import CheckedStudy, UnusableForm
from tieset_service.packing import packed
from tieset_service.records.jobs import CheckedJob, DocumentJob, ExplanationJob, Source
from tieset_service.records.runs import Outcome
from tieset_service.validation import checked_study_of, study_of
from tieset_workers.compute.blobs import receive_blob, send_blob
from tieset_workers.compute.task import Task

PROGRESS_SECONDS = 0.25
LOCAL_CACHE_BYTES = 256 * 2**20
RETIRE_BYTES = 2**30


class _DiagramCache:
    """The shared cache, through the parent, with the latest diagrams also kept here."""

    def __init__(self, parent: Connection) -> None:
        self.parent, self.team = parent, ""
        self._kept: OrderedDict[tuple[str, str], list[Any]] = OrderedDict()

    def get(self, key: str) -> list[Any] | None:
        if (arrays := self._kept.pop((self.team, key), None)) is None:
            self.parent.send(("get", key))
            if not (blob := receive_blob(self.parent)):
                return None
            source, arrays = io.BytesIO(blob), []
            while source.tell() < len(blob):
                arrays.append(np.load(source, allow_pickle=False))
        self._keep(key, arrays)
        return arrays

    def put(self, key: str, arrays: list[Any]) -> None:
        if sum(array.nbytes for array in arrays) <= LOCAL_CACHE_BYTES:
            self._keep(key, arrays)
            blob = io.BytesIO()
            for array in arrays:
                np.save(blob, array, allow_pickle=False)
            self.parent.send(("put", key))
            send_blob(self.parent, blob.getbuffer())

    def _keep(self, key: str, arrays: list[Any]) -> None:
        self._kept[self.team, key] = arrays
        while sum(array.nbytes for kept in self._kept.values() for array in kept) > LOCAL_CACHE_BYTES:
            self._kept.popitem(last=False)


class ComputeProcess:
    """Computes the tasks that come from its worker."""

    def __init__(self, parent: Connection, registry: Registry) -> None:
        self.parent, self.registry, self.cache = parent, registry, _DiagramCache(parent)
        self._reported, self._doing = 0.0, ""

    def serve(self) -> None:
        """Compute tasks until the worker closes the connection."""
        while True:
            try:
                self.parent.send(self._last_message(self.parent.recv()))
            except EOFError:
                return
            gc.collect()  # A few objects in a cycle can hold large diagrams. What was there at the start is frozen.

    def _last_message(self, task: Task) -> tuple[Any, ...]:
        """Compute a task, and return the message that ends it."""
        started, self.cache.team = time.perf_counter(), task.team
        signal.setitimer(signal.ITIMER_PROF, task.cpu_seconds)  # Its signal ends even native code.
        try:
            outcome = self._outcome(task)
        except UnusableForm as error:
            return "unusable", str(error)
        except InvalidInput as error:
            outcome = Outcome("failed", f"with its present data the study is not valid: {error}")
        except MemoryError:
            outcome = Outcome("failed", "the study ran out of memory; the operator can raise TIESET_MEMORY_MB")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return "done", replace(outcome, seconds=time.perf_counter() - started), peak > RETIRE_BYTES

    def _outcome(self, task: Task) -> Outcome:
        match job := task.job:
            case CheckedJob():
                return self._run(checked_form.load(job.form), job.source, task)
            case DocumentJob():
                checked = checked_study_of(job)
                if task.cpu_seconds and (form := checked_form.dump(checked)):  # The quick slot may give it back.
                    self.parent.send(("checked", form))
                return self._run(checked, job.source, task)
            case ExplanationJob():
                return self._explain(job)

    def _progress(self, stage: str) -> None:
        if time.monotonic() - self._reported > PROGRESS_SECONDS:
            self._reported = time.monotonic()
            self.parent.send(("progress", f"{self._doing}: {stage}"[:500]))

    def _run(self, checked: CheckedStudy, source: Source | None, task: Task) -> Outcome:
        study, diagrams = checked.study, Collector()
        result = conclude(study, self._analyze(study, task, diagrams))
        versions = vars(source) if source else {}
        data = dump_result(result, study, versions | {"libraries": checked.libraries})
        data["report"] = checked.report
        errors = (f"{one.method} on {one.model}: {one.error}" for one in result.analyses if one.error)
        return Outcome(
            status="succeeded" if result.succeeded else "failed",
            error=next(errors, None),
            results=packed(data),
            diagrams=packed(diagrams) if diagrams else None,
            figures=dump_figures(result),
            targets=data["targets"],
            method_versions=method_versions(data),
            plugin_versions=data.get("plugin_versions", []),
            misread=list(checked.misread),
        )

    def _analyze(self, study: Study, task: Task, diagrams: Collector) -> list[AnalysisResult]:
        """Return the result of each analysis. Those that an earlier process got through are not run again."""
        done = [
            pickle.loads(earlier)
            if isinstance(earlier, bytes)
            else AnalysisResult(analysis.model, analysis.method, options=analysis.options, error=earlier)
            for analysis, earlier in zip(study.analyses, task.done, strict=False)
        ]
        rest = replace(study, analyses=study.analyses[len(done) :])
        results = analyze_each(
            rest, self.registry, self._progress, self.cache, diagrams.add, time_limit=task.time_limit
        )
        for analysis in rest.analyses:
            self._doing = f"Analysis {len(done) + 1} of {len(study.analyses)}, {analysis.method} on {analysis.model}"
            self.parent.send(("analysis", self._doing[:500]))
            done.append(next(results))
            self.parent.send(("result", pickle.dumps(done[-1]) if len(done) < len(study.analyses) else None))
        return done

    def _explain(self, job: ExplanationJob) -> Outcome:
        """Return the figures with each change made alone, by its position, for as many changes as the time allows.

        Position -1 has those with no change made, which differ from the stored ones if the software does.
        ``changes`` has the label of each position, since the list depends on the installed plugins.
        """
        inputs, alone, self._doing = Inputs.of(vars(job.before), vars(job.after)), {}, "Explaining"
        started = latest = time.monotonic()
        for position in range(-1 if job.baseline else 0, len(inputs.changes)):
            now = time.monotonic()
            if (now - started) + (now - latest) > job.seconds:  # If it takes as long as the last one.
                break
            latest, change = now, inputs.changes[position] if position >= 0 else None
            source = job.after if change and change.is_rest else job.before
            try:
                study = study_of(replace(source, inputs=inputs.with_only(change)) if change else source)
            except InvalidInput:  # This change makes no sense without the others.
                continue
            results = analyze_each(study, self.registry, self._progress, self.cache)
            alone[str(position)] = dump_figures(conclude(study, results))
        labels = [change.label for change in inputs.changes]
        return Outcome("succeeded", results=packed({**alone, "changes": labels}))
