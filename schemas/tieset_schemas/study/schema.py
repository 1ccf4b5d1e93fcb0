"""The study format, version 1."""

from functools import cache
from typing import Any

from marshmallow import Schema, ValidationError

from tieset.contracts.law import installed_laws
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
    Quantity,
    Scalar,
    Text,
)
from tieset_schemas.study.laws import laws, schema_field, why_unavailable
from tieset_schemas.study.model_schemas import AnyModel

FORMAT = 1
DISTRIBUTIONS = ("lognormal", "normal", "beta", "gamma", "uniform", "triangular")
COMMON_CAUSE_MODELS = ("beta_factor", "mgl", "alpha_factor")


def _is_failed(**options: Any) -> Flag:
    return Flag(true=("true", "failed", "down"), false=("false", "working", "up"), **options)


def time_unit(**options: Any) -> Choice:
    """Return a field that takes a time unit in any of its spellings."""
    return Choice(HOURS, {word: unit for word, unit in TIME_WORDS.items() if unit in HOURS}, **options)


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


TransitionSchema = Schema.from_dict(
    {"from": Name(required=True), "to": Name(required=True), "rate": Quantity(RATE, required=True)},
    name="TransitionSchema",
)


class EnvironmentSchema(Schema):
    initial = Name(required=True)
    transitions = Many(Part(TransitionSchema), may_be_empty=True, required=True)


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
