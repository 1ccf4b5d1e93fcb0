"""A compute process: takes jobs from its connection, one after another.

It sends ("analysis", text) before each analysis, ("result", pickle) after each but the last, ("progress", text),
("get", key) and ("put", key) with a blob for the shared cache, and at last ("done", Outcome, whether to retire).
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

from tieset import Analysis, AnalysisResult, Study
from tieset.contracts.registry import Registry
from tieset.run.analysis import analyze_each, conclude
from tieset.solvers.what_if import Collector
from tieset_schemas.faults import InvalidInput
from tieset_schemas.results.input_changes import Inputs
from tieset_schemas.results.plain import dump_figures, dump_result, method_versions
from tieset_schemas.study.build import rebuild_study
from tieset_service.corrections.open_psa import misreadings_of
from tieset_service.store.database import Data, packed
from tieset_service.store.runs import Outcome
from tieset_workers.compute.blobs import receive_blob, send_blob
from tieset_workers.compute.task import Task

PROGRESS_SECONDS = 0.25
LOCAL_CACHE_BYTES = 256 * 2**20
RETIRE_BYTES = 2**30


class _Cache:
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


class Child:
    def __init__(self, parent: Connection, registry: Registry) -> None:
        self.parent, self.registry, self.cache = parent, registry, _Cache(parent)
        self._reported, self._doing = 0.0, ""

    def serve(self) -> None:
        while True:
            try:
                task: Task = self.parent.recv()
            except EOFError:
                return
            started, self.cache.team = time.perf_counter(), task.team
            signal.setitimer(signal.ITIMER_PROF, task.cpu_seconds)  # Its signal ends even native code.
            try:
                outcome = self._explain(task.job) if "after" in task.job else self._run(task)
            except InvalidInput as error:
                outcome = Outcome("failed", f"with its present data the study is not valid: {error}")
            except MemoryError:
                outcome = Outcome("failed", "the study ran out of memory; the operator can raise TIESET_MEMORY_MB")
            signal.setitimer(signal.ITIMER_PROF, 0)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            self.parent.send(("done", replace(outcome, seconds=time.perf_counter() - started), peak > RETIRE_BYTES))
            del task, outcome
            gc.collect()  # A few objects in a cycle can hold large diagrams. What was there at the start is frozen.

    def _progress(self, stage: str) -> None:
        if time.monotonic() - self._reported > PROGRESS_SECONDS:
            self._reported = time.monotonic()
            self.parent.send(("progress", f"{self._doing}: {stage}"[:500]))

    def _run(self, task: Task) -> Outcome:
        job, diagrams = task.job, Collector()
        study = _study(job["inputs"], job)
        done = [
            pickle.loads(earlier)
            if isinstance(earlier, bytes)
            else AnalysisResult(a.model, a.method, options=a.options, error=earlier)
            for a, earlier in zip(study.analyses, task.done, strict=False)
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
        result = conclude(study, done)
        data = dump_result(result, study, job.get("versions")) | {"report": job.get("report", [])}
        error = next((f"{one.method} on {one.model}: {one.error}" for one in done if one.error), None)
        status = "succeeded" if result.succeeded else "failed"
        outcome = Outcome(
            status, error, packed(data), packed(diagrams) if diagrams else None, dump_figures(result), data["targets"]
        )
        misread = misreadings_of(job | {"data": job["inputs"]})
        return replace(outcome, method_versions=method_versions(data), misread=misread)

    def _explain(self, job: Data) -> Outcome:
        """The figures with each change made alone, by its position, for as many changes as the time allows.

        Position -1 has those with no change made, which differ from the stored ones if the software does.
        """
        inputs, alone, self._doing = Inputs.of(job, job["after"]), {}, "Explaining"
        started = latest = time.monotonic()
        for position in range(-1 if job["baseline"] else 0, len(inputs.changes)):
            if 2 * (now := time.monotonic()) - latest - started > job["seconds"]:  # If it took as long as the last.
                break
            latest, change = now, inputs.changes[position] if position >= 0 else None
            try:
                data = inputs.with_only(change) if change else job["inputs"]
                study = _study(data, job["after"] if change and change.is_rest else job)
            except InvalidInput:  # This change makes no sense without the others.
                continue
            results = analyze_each(study, self.registry, self._progress, self.cache)
            alone[position] = dump_figures(conclude(study, results))
        return Outcome("succeeded", results=packed(alone))


def _study(inputs: Data, job: Data) -> Study:
    return rebuild_study(inputs, (Analysis(*analysis) for analysis in job["analyses"]), job.get("warnings", ()))
