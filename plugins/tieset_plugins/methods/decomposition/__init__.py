"""Conditioning on keystone components: P(failed) = q × P(failed | it fails) + p × P(failed | it works)."""

from collections.abc import Sequence

from tieset import Answer, Column, Correction, Job, Method, Option, Table
from tieset.toolkit import Features, SolvedModel
from tieset_plugins.methods.decomposition.steps import Rule, Step, Steps, decompose
from tieset_plugins.methods.long_numbers import ONE, ZERO, Long, chances_of_failure, usual_answer
from tieset_plugins.methods.wording import literal_name

MOST_POLYNOMIAL_EVENTS = 100
MOST_POLYNOMIAL_STEPS = 20_000
COLUMNS = (
    Column("step"),
    Column("subsystem"),
    Column("rule"),
    Column("keystone"),
    Column("if_it_works"),
    Column("if_it_fails"),
    Column("parts"),
    Column("failure_probability"),
    Column("success_probability"),
)


def run(job: Job) -> Answer:
    """Return the usual values, the steps and, for a small model, the reliability polynomial."""
    system = SolvedModel(job)
    steps = decompose(system.structure, job.progress)
    values = steps.evaluate(chances_of_failure(system), ZERO, ONE)
    failed = ONE - values[steps.top >> 1] if steps.top & 1 else values[steps.top >> 1]
    tables = {"steps": _steps(system, steps, values, job.options["limit"])}
    # The polynomial has one reliability for every event, but a cause or a mode is not a component.
    has_parts = system.modes or any(event.share is not None for event in system.structure.events)
    if not has_parts and len(system.events) <= MOST_POLYNOMIAL_EVENTS and len(steps.steps) <= MOST_POLYNOMIAL_STEPS:
        tables["polynomial"] = _polynomial(steps, bool(system.blocks))
    return usual_answer(system, failed) | Answer(tables=tables)


def _steps(system: SolvedModel, steps: Steps, values: Sequence[Long], limit: int) -> Table:
    """Return the table of steps. The last one made is first, so that each refers only to later rows."""

    def name(literal: int) -> str:
        if literal < 2:
            return "fails" if literal else "works"
        number = literal >> 1
        plain = system.conditional_events[number - 1] if number <= steps.events else f"step {len(values) - number}"
        return literal_name(literal, plain)

    def operands(step: Step) -> tuple[str | None, str | None, str | None, tuple[str, ...] | None]:
        names = tuple(map(name, step.operands))
        return (names[0], names[1], names[2], None) if step.rule is Rule.KEYSTONE else (None, None, None, names)

    shown = zip(range(1, limit + 1), reversed(steps.steps), reversed(values), strict=False)
    rows = [
        (row, step.label, step.rule.value, *operands(step), float(value), float(ONE - value))
        for row, step, value in shown
    ]
    note = f"The system is: {name(steps.top)}. The parts of a series or parallel step share no component."
    if len(rows) < len(steps.steps):
        note += f" These are the first {len(rows):,} of {len(steps.steps):,} steps."
    return Table(COLUMNS, rows, note)


def _polynomial(steps: Steps, has_blocks: bool) -> Table:
    """Return the reliability polynomial. At a huge power of two, its coefficients lie side by side in one integer."""
    width = 2 * steps.events + 2  # No coefficient passes 3 ** events.
    values = steps.evaluate([1 - (1 << width)] * steps.events, 0, 1)
    packed = values[steps.top >> 1] if steps.top & 1 else 1 - values[steps.top >> 1]
    rows, half = [], 1 << width - 1
    for power in range(steps.events + 1):
        coefficient = (packed + half) % (1 << width) - half
        packed = (packed - coefficient) >> width
        if coefficient:
            rows.append((power, coefficient))
    note = "If every component has the reliability R, the system's is the sum of coefficient × R^power."
    if has_blocks:
        note += " A dependent block counts as one component."
    return Table((Column("power"), Column("coefficient")), rows, note)


METHOD = Method(
    "decomposition",
    "2",
    "Exact probability by conditioning on keystone components, with the steps and the reliability polynomial.",
    run,
    (Option("limit", int, "The most steps to list.", 1000, minimum=0, maximum=100_000),),
    handles=Features.INDEPENDENT | Features.FROZEN,
    corrections=(
        Correction(
            "2",
            "With a common-cause group, the polynomial counted each cause as one more component. It is now left "
            "out there. The probabilities were right.",
        ),
    ),
)
