"""FMEA and FMECA worksheets."""

import re

from tieset import Checker, FailureMode, Field, Fmea, ModelExample, ModelType, Ratings, Sheet
from tieset_plugins.models.common import Data
from tieset_plugins.wording import some_of

TEXTS = ("function", "effect", "cause", "controls", "action")
RATINGS = ("severity", "occurrence", "detection", "rpn")
SEVERITY_CLASSES = {"I": "1 catastrophic", "II": "2 critical", "III": "3 marginal", "IV": "4 minor negligible"}
_ON_THE_SCALE = {name + after for name in RATINGS[:3] for after in ("", "_after")}


def build(data: Data, check: Checker) -> Fmea:
    scale, percent = data.get("rating_scale"), data.get("detection_is_percent", False)
    if not check.was_read(("detection_is_percent",)):
        percent = True  # Of the two readings, this takes the wider range.
    rows, respelt = [], dict[str, None]()
    for index, given in enumerate(data.get("rows", [])):
        row = given or {}
        for field in row.keys() & _ON_THE_SCALE:
            low, high = (0, 100) if percent and field.startswith("detection") else scale or (0, 1e6)
            if not low <= row[field] <= high:
                message = f"{field.replace('_', ' ')} {row[field]:g} is outside the scale of {low:g} to {high:g}"
                check.fault(("rows", index, field), message)
        # An item need not be a component, so one in another letter case would otherwise lose its rate unnoticed.
        if (item := check.mention(row.get("item", ""))) != row.get("item", ""):
            respelt[item] = None
        rows.append(_failure_mode(item, row))
    if respelt:
        check.warn((), f"items that differ only in letter case are taken as {some_of(list(respelt))}.")
    return Fmea(tuple(rows), scale, percent)


def _failure_mode(item: str, row: Data) -> FailureMode:
    return FailureMode(
        item,
        row.get("failure_mode", ""),
        Ratings(*map(row.get, RATINGS)),
        Ratings(*(row.get(f"{name}_after") for name in RATINGS)),
        row.get("mode_ratio"),
        row.get("effect_probability"),
        row.get("severity_class"),
        row.get("failure_rate"),
        {name: row[name] for name in TEXTS if name in row},
        row.get("extra", {}),
        row.get("operating_time"),
    )


def _rating_scale(value: object) -> tuple[float, float]:
    ends = re.fullmatch(r"\s*(\d{1,4})\s*(?:-|–|to)\s*(\d{1,4})\s*", value) if isinstance(value, str) else None
    if not ends or int(ends[1]) >= int(ends[2]):
        raise ValueError('must be a range such as "1-10"')
    return float(ends[1]), float(ends[2])


def _severity_class(value: object) -> str:
    words = set(re.findall(r"\w+", str(value).lower()) if isinstance(value, str | int) else ())
    found = [name for name, others in SEVERITY_CLASSES.items() if words & {name.lower(), *others.split()}]
    if len(found) != 1:
        raise ValueError("must be I, II, III or IV")
    return found[0]


_ROW = (
    *(Field(name, "text", required=False) for name in ("item", "function")),
    Field("failure_mode", "text"),
    *(Field(name, "text", required=False) for name in ("effect", "cause", "controls")),
    *(Field(name, "number", required=False) for name in RATINGS[:3]),
    Field("rpn", "number", "As typed. It is only compared with the computed one.", "RPN", required=False),
    Field("action", "text", required=False),
    *(Field(f"{name}_after", "number", required=False) for name in RATINGS),
    Field("failure_rate", "rate", "The item's, if it is not a component of the study.", required=False),
    Field("operating_time", "time", "The item's, for criticality. By default the mission time.", required=False),
    Field("mode_ratio", "probability", required=False),
    Field("effect_probability", "probability", required=False),
    Field("severity_class", "name", required=False, choices=tuple(SEVERITY_CLASSES), parse=_severity_class),
    Field("extra", "table", required=False, item=Field("value", "value"), keys="text"),
)
_EXAMPLE_ROW = {
    **{name: f"Its {name}" for name in ("item", "failure_mode", *TEXTS)},
    **dict(zip(RATINGS, (9, 4, 2, 72), strict=True)),
    **{f"{name}_after": rating for name, rating in zip(RATINGS, (9, 3, 1, 27), strict=True)},
    **{"failure_rate": 1e-6, "operating_time": 100, "mode_ratio": 1, "effect_probability": 0.5},
    **{"severity_class": "II", "extra": {"Owner": "Ada"}},
}

FMEA = ModelType(
    "fmea",
    "A worksheet of failure modes, with their ratings or their criticality.",
    (
        Field("rows", "list", item=Field("failure_mode", "record", fields=_ROW)),
        Field("rating_scale", "text", 'Such as "1-10".', required=False, parse=_rating_scale),
        Field("detection_is_percent", "flag", "Detection is the percentage that is caught.", required=False),
    ),
    build,
    methods=("fmea",),
    title="FMEA",
    aliases=("fmeca",),
    sheets=(Sheet("rows", "FMEA"),),
    examples=(
        ModelExample(
            {"rows": [_EXAMPLE_ROW], "rating_scale": "1-10", "detection_is_percent": False},
            answers={"highest_rpn": 9 * 4 * 2, "highest_rpn_after": 9 * 3 * 1},
        ),
        ModelExample(
            {"rows": [_EXAMPLE_ROW | {"detection": 90}], "detection_is_percent": True},
            answers={"highest_rpn": 9 * 4 * (100 - 90)},
        ),
        ModelExample({"rows": [_EXAMPLE_ROW], "rating_scale": "1-5"}, fault_at=("rows", 0, "severity")),
    ),
    takes_partial_data=True,
)
