"""A tornado table: how far the answer swings when one probability at a time is wrong by some factor."""

from tieset import Answer, Chart, Column, Evaluator, Job, Method, Option, Refusal, Table

MOST_EVENTS = 2000
COLUMNS = (Column("component"), Column("if_lower"), Column("if_higher"), Column("swing"))


def run(job: Job) -> Answer:
    model, factor = Evaluator(job), job.options["factor"]
    if len(model.events) > MOST_EVENTS:
        raise Refusal(f"tornado takes at most {MOST_EVENTS:,} components; use importance")
    rows = []
    for name, chance in model.events.items():
        job.progress(f"varying {name}")
        lower = model.failure_probability({name: chance / factor})
        higher = model.failure_probability({name: min(chance * factor, 1.0)})
        rows.append((name, lower, higher, abs(higher - lower)))
    rows.sort(key=lambda row: -row[3])
    note = f"The system's failure probability, with one probability divided or multiplied by {factor:g}."
    return model.answer() | Answer(
        tables={"tornado": Table(COLUMNS, rows, note, Chart("bar", "component", ("swing",)))}
    )


METHOD = Method(
    name="tornado",
    version="1",
    summary="How far the failure probability swings when each component's is off by a factor.",
    run=run,
    options=(Option("factor", float, "How wrong a probability may be.", default=3.0, minimum=1),),
)
