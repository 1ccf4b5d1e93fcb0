"""The study format, version 1."""

import re
from functools import cache
from typing import Any

from marshmallow import Schema, ValidationError, fields

from tieset.contracts.law import installed_laws
from tieset.model.forks import FORK_KINDS
from tieset_schemas.faults import shown
from tieset_schemas.quantities import DURATION, FRACTION, HOURS, RATE, TIME_WORDS
from tieset_schemas.study.fields import (
    Choice,
    Count,
    Flag,
    FormulaText,
    Many,
    Name,
    Named,
    Part,
    Plain,
    Quantity,
    Scalar,
    Text,
    load_part,
    read_part,
)
from tieset_schemas.study.laws import laws, schema_field, why_unavailable

FORMAT = 1
BLOCK_TYPES = ("series", "parallel", "k_of_n", "capacity", "standby", "load_sharing")
GATE_TYPES = ("and", "or", "at_least", "not", "xor", "nand", "nor", "priority_and")
DISTRIBUTIONS = ("lognormal", "normal", "beta", "gamma", "uniform", "triangular")
COMMON_CAUSE_MODELS = ("beta_factor", "mgl", "alpha_factor")
SEVERITY_CLASSES = {"I": "1 catastrophic", "II": "2 critical", "III": "3 marginal", "IV": "4 minor negligible"}
_VOTES = ("k_of_n", "k_out_of_n", "koon", "m_of_n", "moon", "k_n", "vote", "voting", "atleast", "at_least")


def _is_failed(**options: Any) -> Flag:
    return Flag(true=("true", "failed", "down"), false=("false", "working", "up"), **options)


def time_unit(**options: Any) -> Choice:
    return Choice(HOURS, {word: unit for word, unit in TIME_WORDS.items() if unit in HOURS}, **options)


class Outcome(Plain):
    """Only the two words: "yes" could mean that the event happens, or that the barrier holds."""

    def read(self, value: Any) -> bool:
        word = value.strip().lower() if isinstance(value, str) else None
        if word not in ("failure", "failed", "fails", "fail", "f", "success", "succeeds", "works", "s"):
            raise ValueError('must be "success" or "failure"')
        return word.startswith("f")


class RatingScale(Plain):
    def read(self, value: Any) -> tuple[float, float]:
        ends = re.fullmatch(r"\s*(\d{1,4})\s*(?:-|–|to)\s*(\d{1,4})\s*", value) if isinstance(value, str) else None
        if not ends or int(ends[1]) >= int(ends[2]):
            raise ValueError('must be a range such as "1-10"')
        return float(ends[1]), float(ends[2])


class SeverityClass(Plain):
    json_type = ["string", "integer"]  # noqa: RUF012

    def read(self, value: Any) -> str:
        words = set(re.findall(r"\w+", str(value).lower()) if isinstance(value, str | int) else ())
        found = [name for name, others in SEVERITY_CLASSES.items() if words & {name.lower(), *others.split()}]
        if len(found) != 1:
            raise ValueError("must be I, II, III or IV")
        return found[0]


class RatesSchema(Schema):
    failure_rate = Quantity(RATE)
    mttf = Quantity(DURATION, positive=True)
    repair_rate = Quantity(RATE)
    mttr = Quantity(DURATION, positive=True)


class UncertaintySchema(Schema):
    distribution = Choice(DISTRIBUTIONS, {"log_normal": "lognormal"}, required=True)
    error_factor = Quantity(description="Lognormal: the 95th percentile over the median.")
    standard_deviation = Scalar("Normal, beta or gamma. In the unit of the value.")
    shape = Quantity(description="Gamma's shape, or beta's first parameter.", positive=True)
    low = Scalar("Uniform or triangular.")
    high = Scalar("Uniform or triangular.")
    parameter = Name("Components with the same parameter are sampled together.")


class ComponentSchema(RatesSchema):
    """What a component may have besides a law."""

    description = Text()
    test_interval = Quantity(DURATION, "The time between proof tests, which renew it.", positive=True)
    standby_failure_rate = Quantity(RATE, "While it waits as a spare.")
    full_load_failure_rate = Quantity(RATE, "While it carries a shared load with no help.")
    failed = _is_failed(description="Makes it a house event.")
    formula = FormulaText("Its probability, from parameters and the mission time.")
    library = Name("Take its data from this library.")
    entry = Name("The library's entry, if that is not the component's own name.")
    undeveloped = Flag("An event whose causes were not worked out.")
    mode_of = Name("The item of which this is one of several exclusive failure modes.")
    in_environment = Named(Part(RatesSchema))
    uncertainty = Part(UncertaintySchema)


@cache
def component_schema() -> Schema:
    """Return the schema of a component, with a key for each law that is installed."""
    own = list(ComponentSchema().declared_fields.items())
    values = [(law.name, schema_field(law)) for law in laws().values() if law.is_one_value]
    objects = [(law.name, schema_field(law)) for law in laws().values() if not law.is_one_value]
    first, second = ([name for name, _ in own].index(name) for name in ("test_interval", "failed"))
    every = dict([*own[:first], *values, *own[first:second], *objects, *own[second:]])
    return Schema.from_dict({key: every[key] for key in every if not why_unavailable(key)}, name="ComponentSchema")()


class ComponentPart(Part):
    """A component. The laws are loaded when the first one is read, and a key that may be a missing law says so."""

    def __init__(self) -> None:
        super().__init__(component_schema)

    def _deserialize(self, value: Any, attr: str | None, data: Any, partial: Any = None, **kwargs: Any) -> Any:
        try:
            return super()._deserialize(value, attr, data)
        except ValidationError as error:
            faults = error.messages if isinstance(error.messages, dict) else {}
            for key in faults.keys() - self.schema.fields.keys():
                if key in installed_laws().broken:
                    faults[key] = [why_unavailable(key)]
                elif isinstance(value[key], dict) and not faults[key][0].endswith("?"):
                    faults[key] = [f"{faults[key][0]}; if it is a life law, its plugin is not installed"]
            raise


class GateSchema(Schema):
    type = Choice(GATE_TYPES, {**dict.fromkeys(_VOTES, "at_least"), "pand": "priority_and"}, required=True)
    inputs = Many(Name(), required=True)
    k = Count(description="How many inputs must be true.")
    description = Text()


class BlockSchema(GateSchema):
    type = Choice(BLOCK_TYPES, {**dict.fromkeys(_VOTES, "k_of_n"), "serial": "series"}, required=True)
    k = Count(description="How many inputs must work.")
    capacities = Many(Quantity())
    demand = Quantity(positive=True)
    switch = Name("Standby: the component that brings a spare into service.")
    changeover_rate = Quantity(RATE, "Standby: if bringing a spare into service takes time.", positive=True)


class LinkSchema(Schema):
    start = Name(required=True, data_key="from")
    end = Name(required=True, data_key="to")
    component = Name("A link with none never fails.")
    directed = Flag(true=("true", "one_way", "directed"), false=("false", "two_way", "both", "undirected"))


class StateSchema(Schema):
    failed = _is_failed(required=True)
    capacity = Quantity()


class TransitionSchema(Schema):
    start = Name(required=True, data_key="from")
    end = Name(required=True, data_key="to")
    rate = Quantity(RATE, required=True)


class ChanceSchema(Schema):
    probability = Quantity(FRACTION, "The chance of failure.")
    model = Name("The model whose failure is the event's.")


class BranchSchema(ChanceSchema):
    when = Named(Outcome(), required=True)


class EventSchema(ChanceSchema):
    branches = Many(Part(BranchSchema))
    description = Text()


class DiagramEventSchema(EventSchema):
    success = Name("The next event or the end state.", required=True)
    failure = Name("The next event or the end state.", required=True)


class SequenceSchema(Schema):
    name = Name()
    path = Named(Outcome(), required=True)
    end_state = Name()


class PathSchema(Schema):
    sequence = Name(required=True)
    states = Named(Name())
    failed = Many(Name(), may_be_empty=True)
    working = Many(Name(), may_be_empty=True)
    factor = FormulaText()
    forks = Named(Choice(FORK_KINDS))
    end_state = Name("By default the sequence.")


class FailureModeSchema(Schema):
    item = Text()
    function = Text()
    failure_mode = Text(required=True)
    effect = Text()
    cause = Text()
    controls = Text()
    severity = Quantity()
    occurrence = Quantity()
    detection = Quantity()
    rpn = Quantity(description="As typed. It is only compared with the computed one.")
    action = Text()
    severity_after = Quantity()
    occurrence_after = Quantity()
    detection_after = Quantity()
    rpn_after = Quantity()
    failure_rate = Quantity(RATE, "The item's, if it is not a component of the study.")
    operating_time = Quantity(DURATION, "The item's, for criticality. By default the mission time.")
    mode_ratio = Quantity(FRACTION)
    effect_probability = Quantity(FRACTION)
    severity_class = SeverityClass()
    extra = Named(Scalar(), keys=Text())


class ModelSchema(Schema):
    type = Name(required=True)
    description = Text()


class BlockDiagramSchema(ModelSchema):
    top = Name("May be left out when only one block is unused.")
    blocks = Named(Part(BlockSchema), required=True)


class TreeSchema(ModelSchema):
    top = Name("May be left out when only one gate is unused.")
    gates = Named(Part(GateSchema), required=True)


class NetworkSchema(ModelSchema):
    source = Name(required=True)
    sink = Name(required=True)
    links = Many(Part(LinkSchema), required=True)
    nodes = Named(Name())


class SetsSchema(ModelSchema):
    sets = Many(Many(Name()), required=True)


class EnvironmentSchema(Schema):
    initial = Name(required=True)
    transitions = Many(Part(TransitionSchema), may_be_empty=True, required=True)


class MarkovSchema(ModelSchema, EnvironmentSchema):
    states = Named(Part(StateSchema), required=True)


class EventTreeSchema(ModelSchema):
    frequency = Quantity(RATE, "Of the initiating event.", required=True)
    events = Named(Part(EventSchema), required=True)
    sequences = Many(Part(SequenceSchema), required=True)
    costs = Named(Quantity(signed=True))


class SequenceDiagramSchema(ModelSchema):
    frequency = Quantity(RATE, "Of the initiating event.", required=True)
    start = Name(required=True)
    events = Named(Part(DiagramEventSchema), required=True)
    costs = Named(Quantity(signed=True))


class EventPathsSchema(ModelSchema):
    frequency = Quantity(RATE, "Of the initiating event. Without it, 1.")
    paths = Many(Part(PathSchema), required=True)
    costs = Named(Quantity(signed=True))


class FmeaSchema(ModelSchema):
    rows = Many(Part(FailureModeSchema), required=True)
    rating_scale = RatingScale('Such as "1-10".')
    detection_is_percent = Flag("Detection is the percentage that is caught.")


MODEL_SCHEMAS: dict[str, Schema] = {
    "block_diagram": BlockDiagramSchema(),
    "fault_tree": TreeSchema(),
    "success_tree": TreeSchema(),
    "network": NetworkSchema(),
    "cut_sets": SetsSchema(),
    "path_sets": SetsSchema(),
    "markov": MarkovSchema(),
    "event_tree": EventTreeSchema(),
    "event_sequence_diagram": SequenceDiagramSchema(),
    "event_paths": EventPathsSchema(),
    "fmea": FmeaSchema(),
}
MODEL_TYPE = Choice(
    MODEL_SCHEMAS,
    {"rbd": "block_diagram", "reliability_block_diagram": "block_diagram", "fta": "fault_tree", "fmeca": "fmea"}
    | {"tie_sets": "path_sets", "markov_chain": "markov", "esd": "event_sequence_diagram"},
)


class AnyModel(fields.Field[Any]):
    """Its ``type`` chooses the schema."""

    def read(self, value: Any) -> dict[str, Any]:
        kind = MODEL_TYPE.read(value.get("type") if type(value) is dict else None)
        return read_part(MODEL_SCHEMAS[kind], {**value, "type": kind})

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        if not isinstance(value, dict):
            raise ValidationError(f"must be an object with fields, not {shown(value)}")
        try:
            if value.get("type") is None:
                raise ValidationError(f"is missing; it is one of {', '.join(MODEL_SCHEMAS)}")
            kind = str(MODEL_TYPE.deserialize(value["type"], "type"))
        except ValidationError as error:
            raise ValidationError({"type": error.messages}) from None
        return load_part(MODEL_SCHEMAS[kind], {**value, "type": kind})


class GroupSchema(Schema):
    members = Many(Name(), required=True)
    model = Choice(
        COMMON_CAUSE_MODELS,
        {"beta": "beta_factor", "alpha": "alpha_factor", "multiple_greek_letter": "mgl"},
        required=True,
    )
    factors = Many(Quantity(FRACTION), required=True)
    testing = Choice(("non_staggered", "staggered"))
    description = Text()


class AnalysisSchema(Schema):
    model = Name("May be left out when the study has one model.")
    method = Name(required=True)
    options = Named(Scalar(allow_none=True))


class TargetSchema(Schema):
    model = Name("May be left out when the study has one model.")
    method = Name("Without it, every method that gives the figure.")
    figure = Name('A value of the result, or "frequency of" and an end state. By default failure_probability.')
    at_most = Scalar()
    at_least = Scalar()


class StudySchema(Schema):
    schema = Text("Where an editor finds the JSON Schema.", data_key="$schema")
    format = Count(description="The version of this format: 1.")
    name = Text()
    description = Text()
    time_unit = time_unit(description="The unit of bare numbers and of all results. By default h.")
    mission_time = Quantity(DURATION, "Without it, results are long-run values.")
    components = Named(ComponentPart())
    libraries = Named(Count())
    parameters = Named(FormulaText())
    common_cause = Named(Part(GroupSchema))
    environment = Part(EnvironmentSchema)
    models = Named(AnyModel(), required=True)
    analyses = Many(Part(AnalysisSchema), may_be_empty=True)
    targets = Many(Part(TargetSchema), may_be_empty=True)


class LibrarySchema(Schema):
    time_unit = time_unit(description="The unit of bare numbers. By default h.")
    components = Named(ComponentPart(), required=True)
