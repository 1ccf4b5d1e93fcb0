"""Replaces series, parallel and m-of-n groups by equivalent components, until one is left."""

from collections import Counter

from tieset import PER_TIME, Answer, Cell, Column, Job, Method, Option, Refusal, Table
from tieset.toolkit import Features, Kind, Node, SolvedModel
from tieset_plugins.methods.long_numbers import ONE, ZERO, Long, chances_of_failure, usual_answer
from tieset_plugins.methods.wording import literal_name

MOST_PARTIAL_SUMS = 400_000


def run(job: Job) -> Answer:
    """Return the usual values, and a row for each step."""
    system = SolvedModel(job)
    structure = system.structure
    gates = [number for number in structure.used_nodes() if number > len(system.events)]
    names = dict(enumerate(system.conditional_events, 1))
    names |= {number: structure.labels.get(number, f"step {step}") for step, number in enumerate(gates, 1)}
    _require_reducible(system, gates, names)
    failed = dict(enumerate([ZERO, *chances_of_failure(system)]))

    def of(literal: int) -> Long:
        return ONE - failed[literal >> 1] if literal & 1 else failed[literal >> 1]

    timed, rows = system.has_frequency and structure.coherent, list[list[Cell]]()
    for step, number in enumerate(gates, 1):
        node = structure.nodes[number]
        failed[number] = _reduced(node, [of(literal) for literal in node.inputs])
        if step > len(gates) - job.options["limit"]:
            parts = tuple(literal_name(literal, names[literal >> 1]) for literal in node.inputs)
            down, up = float(failed[number]), float(ONE - failed[number])
            frequency = abs(float(failed[number].slope))
            rows.append([step, names[number], _rule(node), parts, down, up])
            if timed:
                rows[-1] += [frequency, frequency / up if up else None, frequency / down if down else None]
    columns = [*map(Column, ("step", "subsystem", "rule", "parts", "failure_probability", "success_probability"))]
    if timed:
        columns += [Column(name, unit=PER_TIME) for name in ("failure_frequency", "failure_rate", "repair_rate")]
    note = "" if len(rows) == len(gates) else f"The last {len(rows):,} of {len(gates):,} steps."
    return usual_answer(system, of(structure.top)) | Answer(tables={"steps": Table(columns, rows, note)})


def _require_reducible(system: SolvedModel, gates: list[int], names: dict[int, str]) -> None:
    nodes = system.structure.nodes
    uses = Counter(literal >> 1 for number in gates for literal in nodes[number].inputs)
    for number in gates:
        if nodes[number].kind in (Kind.NETWORK, Kind.XOR):
            part = "the network has a bridge or mesh" if nodes[number].graph else "an XOR gate is left"
            raise Refusal(f"{part}, which no series or parallel step reduces", instead=["decomposition", "bdd"])
    if repeated := next((number for number, count in uses.items() if count > 1), None):
        raise Refusal(
            f'"{names[repeated]}" is used in several places, so the groups are not independent',
            instead=["decomposition", "bdd"],
        )


def _reduced(node: Node, failed: list[Long]) -> Long:
    """Return the chance that a group is failed, from those of its independent parts."""
    if node.kind is not Kind.THRESHOLD:
        product = ONE
        for chance in failed:
            product *= chance if node.kind is Kind.AND else ONE - chance
        return product if node.kind is Kind.AND else ONE - product
    totals, left, work = {0: ONE}, sum(node.weights), 0  # The chance of each weight failed so far.
    for weight, chance in zip(node.weights, failed, strict=True):
        after: dict[int, Long] = {}
        left, work = left - weight, work + len(totals)
        for total, share in totals.items():
            part = share * chance
            for reached, added in ((total, share - part), (min(total + weight, node.k), part)):
                if reached + left >= node.k:
                    after[reached] = after.get(reached, ZERO) + added
        totals = after
        if work > MOST_PARTIAL_SUMS:
            raise Refusal(f"a group of {len(failed):,} needs over {MOST_PARTIAL_SUMS:,} partial sums", instead=["bdd"])
    return totals.get(node.k, ZERO)


def _rule(node: Node) -> str:
    if node.kind is not Kind.THRESHOLD:
        return "parallel" if node.kind is Kind.AND else "series"
    return f"{len(node.inputs) - node.k + 1} of {len(node.inputs)}" if set(node.weights) == {1} else "capacity"


METHOD = Method(
    "reduction",
    "1",
    "Series, parallel and m-of-n steps, with the equivalent failure and repair rates of each.",
    run,
    (Option("limit", int, "The most steps to list.", 1000, minimum=0, maximum=100_000),),
    handles=Features.INDEPENDENT | Features.FROZEN,
)
