"""The sheets of a study workbook and their columns, but for those that model types declare.

A column's aliases are separated by commas, the most telling first. A dot in a field's name means a nested object.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from tieset.model.features import FORMAT_1_LAWS
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE
from tieset_schemas.study.declared import QUANTITY_KINDS
from tieset_schemas.study.laws import PLAIN_LAWS, laws, path_of

NAME, NAMES, TEXT, WORD = "name", "names", "text", "word"
PAIRS, NUMBERS, RATING, RAW = "pairs", "numbers", "rating", "raw"
QUANTITIES = (RATE, DURATION, FRACTION, NUMBER)
DURATIONS, RATE_LIST, JSON = "durations", "rates", "json"
MEASURED_LISTS = {DURATIONS: DURATION, RATE_LIST: RATE}  # Semicolons part their items, which may each have a unit.
LISTS = (NAMES, NUMBERS, *MEASURED_LISTS)
FACTORS = ("severity", "occurrence", "detection")


@dataclass(frozen=True)
class Column:
    """A column that a sheet may have: its field, the kind of its cells, and the other headings that it goes by.

    A column that ``takes_no_unit`` holds numbers whose unit only their plugin knows, so a heading may not state one.
    Those of format 1, such as a capacity or a cost, are in any unit that the user likes.
    """

    field: str
    kind: str
    aliases: str = ""
    title: str = ""
    help: str = ""
    choices: tuple[str, ...] = ()
    symbol: str = ""
    takes_no_unit: bool = False

    @property
    def heading(self) -> str:
        return self.title or self.field.replace("_", " ").replace(".", " ").capitalize()


@dataclass(frozen=True, eq=False)
class Sheet:
    """A kind of sheet and its columns. A row is a header if it has a heading for each field in ``needs``.

    Where ``listed`` has a function, that gives the columns which plugins add, when they are first needed.
    """

    name: str
    aliases: str
    needs: tuple[str, ...]
    listed: tuple[Column | Callable[[list[Column]], Iterator[Column]], ...]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        own = [one for one in self.listed if isinstance(one, Column)]
        return tuple(column for one in self.listed for column in ([one] if isinstance(one, Column) else one(own)))

    def __getitem__(self, field: str) -> Column:
        return next(column for column in self.columns if column.field == field)

    def column(self, field: str) -> Column | None:
        """Return the column of a field, or None if the sheet has none."""
        return next((column for column in self.columns if column.field == field), None)


def _law_columns(others: list[Column]) -> Iterator[Column]:
    """Yield a column for each field of each law. No law takes a heading from a column that has it already."""
    taken = {name.strip().lower() for one in others for name in (one.heading, *one.aliases.split(","))}
    for law in (law for law in laws().values() if law.name not in PLAIN_LAWS):
        for field in law.fields:
            aliases = [alias for alias in law.headings.get(field.name, ()) if alias.lower() not in taken]
            taken.update(alias.lower() for alias in aliases)
            prefix = "" if law.is_one_value else f"{law.name.replace('_', ' ').capitalize()} "
            title = prefix + field.title if field.title else ""
            kind = QUANTITY_KINDS[field.kind]
            yield Column(
                path_of(law, field.name),
                kind,
                ", ".join(aliases),
                title,
                field.help,
                symbol=law.symbols.get(field.name, ""),
                takes_no_unit=kind == NUMBER and law.name not in FORMAT_1_LAWS,
            )


MODEL = Column("model", NAME, "model name, system", help="May be left out when the study has one model.")
DESCRIPTION = Column("description", TEXT, "label, notes, note, comment, comments, remarks")
FROM = Column("from", NAME, "start, from node, from state, from bus, source, node 1, node a")
TO = Column("to", NAME, "end, to node, to state, to bus, target, destination, node 2, node b")
RATES = (
    Column(
        "failure_rate",
        RATE,
        "lambda, λ, λp, fr, rate, failures, fail rate, failure rates, rate of failure, failure frequency, hazard rate, "
        "failure rate λ, failure rate lambda, λ failure rate, outage rate, ausfallrate, taux de défaillance, "
        "tasa de fallos, tasa de falla",
        help='Per time unit, or with its own unit: "2 /yr", "35 FIT".',
    ),
    Column(
        "mttf",
        DURATION,
        "mtbf, mean time to failure, mean time between failures, mean time between failure, mean life",
        "MTTF",
        'In place of the rate: "20000 h", "5 yr".',
    ),
    Column("repair_rate", RATE, "mu, μ, repairs, restoration rate, repair rate μ, reparaturrate"),
    Column(
        "mttr",
        DURATION,
        "mean time to repair, repair time, mean repair time, time to repair, repair duration, mean time to restore, "
        "restoration time, mdt, mean down time, down time, outage duration, outage time, outage, "
        "down time per failure, reparaturzeit, reparaturdauer",
        "MTTR",
        'With it the component is repaired: "8 h".',
    ),
)
STUDY = Sheet(
    "Study",
    "settings",
    (),
    (
        Column("format", NUMBER),
        Column("name", TEXT, "study name, title"),
        Column("description", TEXT),
        Column("time_unit", WORD, "time units, unit of time", help="The unit of bare numbers and of all results."),
        Column("mission_time", DURATION, "mission, mission duration", help="Leave empty for long-run values."),
        Column("initial_environment", NAME),
    ),
)
COMPONENTS = Sheet(
    "Components",
    "component data, component list, basic events, parts, equipment",
    ("id",),
    (
        Column(
            "id",
            NAME,
            "component id, tag, tag no, tag number, equipment id, equipment tag, asset id, item id, event id, "
            "identifier, tag id, part id, device id, unit id, component tag, component code, asset tag, ref des, "
            "reference designator, designator, component, components, component name, basic event, name, item, "
            "equipment, part, device, asset, event, equipment name, item name, part name, element, block, module, "
            "subsystem, komponente, bauteil, composant, componente, part number, part no, code, ref, reference, no",
            "ID",
            "The name that models use for it.",
        ),
        Column("description", TEXT, f"{DESCRIPTION.aliases}, component name, name"),
        Column(
            "probability",
            FRACTION,
            "failure probability, probability of failure, prob, failure prob, q, pf, pof, unavailability, "
            "unreliability, pfd, pfd avg, probability of failure on demand, ausfallwahrscheinlichkeit",
            help="A fixed chance of being failed. Fill in only one of probability, reliability, rate and MTTF.",
        ),
        Column(
            "reliability", FRACTION, "success probability, probability of success, probability of working, availability"
        ),
        *RATES,
        Column("test_interval", DURATION, "proof test interval, ti, inspection interval"),
        Column("standby_failure_rate", RATE, "dormant failure rate, standby rate"),
        Column("full_load_failure_rate", RATE, "full load rate"),
        _law_columns,
        Column("failed", WORD, "house event, house", help="TRUE or FALSE makes it a house event."),
        Column("formula", RAW),
        Column("library", NAME),
        Column("entry", NAME, "library entry"),
        Column("undeveloped", WORD),
        Column("mode_of", NAME),
        Column("uncertainty.distribution", WORD, "uncertainty", "Uncertainty distribution"),
        Column("uncertainty.error_factor", NUMBER, "ef", "Error factor"),
        Column("uncertainty.standard_deviation", RAW, title="Uncertainty standard deviation"),
        Column("uncertainty.shape", NUMBER),
        Column("uncertainty.low", RAW),
        Column("uncertainty.high", RAW),
        Column("uncertainty.parameter", NAME),
    ),
)
# Model types add their own columns to this one.
MODELS = Sheet(
    "Models",
    "",
    ("type",),
    (Column("model", NAME, "name, id, model name"), Column("type", WORD, "model type, kind"), DESCRIPTION),
)
# The names of the declared sheets that the reader also takes in the looser ways in which people type them.
BLOCKS, GATES, LINKS, NODES, SEQUENCES, PATHS = "Blocks", "Gates", "Links", "Nodes", "Sequences", "Event paths"
SETS = ("Sets", "Cut sets", "Path sets")
EVENTS = Sheet(
    "Events",
    "barriers, functional events, pivotal events",
    ("event",),
    (
        MODEL,
        Column("event", NAME, "id, name, barrier"),
        Column("probability", FRACTION, "failure probability, probability of failure"),
        Column("linked_model", NAME, "fault tree, linked tree"),
        Column("when", PAIRS, "condition, given", help='For a branch that depends on the path: "Power: failure".'),
        Column("success", NAME, "on success, if success"),
        Column("failure", NAME, "on failure, if failure"),
        DESCRIPTION,
    ),
)
FMEA = Sheet(
    "FMEA",
    "fmeca, dfmea, pfmea",
    ("failure_mode",),
    (
        Column("model", NAME),
        Column(
            "item",
            TEXT,
            "component, item function, component name, item name, focus element, part, part name, device, equipment, "
            "process step, item identification, element, asset, tag, process, operation, step, process function, "
            "assembly, subsystem, module, system, unit, reference, ref des, designator, location, "
            "hardware component, system element, process item, part description, equipment description, "
            "bauteil, komponente, composant, componente, komponen, 项目, 过程, 部件",
        ),
        Column("function", TEXT, "requirement, purpose, item function, funktion, fonction, función"),
        Column(
            "failure_mode",
            TEXT,
            "mode of failure, type of failure, failure type, failure description, failure name, fault mode, "
            "failure, problem, fault, functional failure, mode, failure scenario, defect, what could go wrong, "
            "what can go wrong, modo di guasto, mode kegagalan, 失效模式, 潜在失效模式, 故障模式, "
            "fehlerart, fehler, mode de défaillance, modo de falla, modo de fallo, modo de falha, issue, error, "
            "hazard, risk description, risk",
        ),
        Column(
            "effect",
            TEXT,
            "failure effect, end effect, failure effects end, system effect, system level end effect, consequence, "
            "impact, local effect, result, fehlerfolge, effet, efecto, effetto, 失效后果, 潜在失效后果",
        ),
        Column(
            "cause",
            TEXT,
            "failure cause, root cause, mechanism, failure mechanism, reason, fehlerursache, causa, "
            "失效原因, 潜在失效原因",
        ),
        Column(
            "controls",
            TEXT,
            "control, design control, process control, prevention control, detection control, detection method, "
            "failure detection method, safeguard, prevention",
        ),
        Column(
            "severity",
            RATING,
            "sev, s, seriousness, gravity, sv, impact, consequence, effect, bedeutung, gravité, severidad, gravedad, "
            "严重度",
            help="1 to 10, where 10 is the worst.",
        ),
        Column(
            "occurrence",
            RATING,
            "occ, o, occur, likelihood, probability, frequency, prob, freq, p, l, chance, failure probability, "
            "auftreten, fréquence, ocurrencia, ocorrência, probabilità, 频度, 发生度",
            help="1 to 10, where 10 is the most frequent.",
        ),
        Column(
            "detection",
            RATING,
            "det, d, detectability, detect, detec, detected, detectivity, detection probability, detection rate, "
            "non detection, entdeckung, detección, detecção, rilevabilità, 探测度, 检测度",
            help="1 to 10, where 10 is the hardest to detect.",
        ),
        Column("rpn", RATING, "risk priority, risk priority number, rpz, npr, ipr, risk score, criticité", "RPN"),
        Column(
            "action",
            TEXT,
            "recommended action, corrective action, action recommended, preventive action, mitigation, "
            "recommendation, action plan, countermeasure, solution",
        ),
        Column("severity_after", RATING, "psev"),
        Column("occurrence_after", RATING, "pocc"),
        Column("detection_after", RATING, "pdet"),
        Column("rpn_after", RATING, "prpn", "RPN after"),
        Column("failure_rate", RATE, "lambda, λ, λp, part failure rate, item failure rate, failure rate λp"),
        Column("operating_time", DURATION, "operating hours, mission time, operating time t"),
        Column(
            "mode_ratio",
            FRACTION,
            "failure mode ratio, alpha, α, failure mode ratio α, mode fraction, failure mode distribution, "
            "failure distribution",
        ),
        Column(
            "effect_probability",
            FRACTION,
            "failure effect probability, beta, β, failure effect probability β, probability of effect, "
            "conditional probability, loss probability, probability of loss",
        ),
        Column("severity_class", WORD, "severity classification, severity category"),
    ),
)
COMMON_CAUSE = Sheet(
    "Common cause",
    "ccf, common cause groups",
    ("group", "members"),
    (
        Column("group", NAME, "id, name"),
        Column("members", NAMES, "member, components"),
        Column("model", WORD, "type"),
        Column("factors", NUMBERS, "factor"),
        Column("testing", WORD),
        DESCRIPTION,
    ),
)
ENVIRONMENT = Sheet("Environment", "weather", ("from", "to"), (FROM, TO, Column("rate", RATE, "transition rate")))
ENVIRONMENT_RATES = Sheet(
    "Environment rates",
    "weather rates",
    ("component", "state"),
    (Column("component", NAME, "id"), Column("state", NAME, "environment, weather"), *RATES),
)
PARAMETERS = Sheet(
    "Parameters", "", ("name", "formula"), (Column("name", NAME, "parameter, id"), Column("formula", RAW, "value"))
)
LIBRARIES = Sheet("Libraries", "", ("library", "version"), (Column("library", NAME, "name"), Column("version", NUMBER)))
ANALYSES = Sheet(
    "Analyses",
    "analysis",
    ("method",),
    (MODEL, Column("method", WORD, "analysis"), Column("options", PAIRS, help='Such as "quantify = sdp, limit = 50".')),
)
TARGETS = Sheet(
    "Targets",
    "limits",
    (),
    (
        MODEL,
        Column("figure", WORD, "value, quantity", help="Such as failure_probability or mttf."),
        Column("at_most", RAW, "max, maximum"),
        Column("at_least", RAW, "min, minimum"),
        Column("method", WORD),
    ),
)
BEFORE_MODELS = (STUDY, COMPONENTS)
AFTER_MODELS = (COMMON_CAUSE, ENVIRONMENT, ENVIRONMENT_RATES, PARAMETERS, LIBRARIES, ANALYSES, TARGETS)
EXTRA = "Extra: "  # Marks a column of the user's own whose heading would be taken for a field.
