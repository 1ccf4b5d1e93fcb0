"""The API's queries, small bodies and answers."""

import re
from functools import cache
from typing import Any

from marshmallow import INCLUDE, Schema, fields, validate

from tieset_schemas.files.registry import installed_formats
from tieset_schemas.study.fields import Choice, Flag, Many, Name, Named, Plain, Quantity, Text
from tieset_service.corrections.reruns import STATES
from tieset_service.records.access import ROLES

LONGEST_WAIT = 60


class Handle(Plain):
    """The name of a team or a user."""

    def read(self, value: Any) -> str:
        if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", value):
            raise ValueError("must be up to 64 letters, digits, dots, dashes and underscores")
        return value


class UserName(Plain):
    def read(self, value: Any) -> str:
        if "/" in (name := Name().read(value)) or len(name) > 120 or name != name.strip() or not name.strip("."):
            raise ValueError("must be a name of up to 120 characters, with no slash")
        return name


class Address(Plain):
    def read(self, value: Any) -> str:
        pattern = r"[\w+%'-]+(\.[\w+%'-]+)*@[\w-]+(\.[\w-]+)*"
        if not isinstance(value, str) or len(value) > 254 or not re.fullmatch(pattern, value, re.ASCII):
            raise ValueError("is not an e-mail address")
        return value


class AnyObject(Plain):
    json_type = "object"

    def read(self, value: Any) -> Any:
        if not isinstance(value, dict):
            raise ValueError("must be an object")
        return value


def _about(description: str) -> dict[str, Any]:
    return {"metadata": {"description": description}}


def _text(**options: Any) -> fields.String:
    return fields.String(allow_none=True, **options)


def _objects(description: str) -> fields.List[Any]:
    return fields.List(fields.Dict(), **_about(description))


class SubmitQuery(Schema):
    method = fields.String(load_default=None, **_about("Replaces the analyses by this method on each model it suits."))
    mission_time = fields.String(load_default=None, **_about('Replaces the study\'s, as in "720 h".'))


class PageQuery(Schema):
    after = fields.Integer(
        load_default=None, validate=validate.Range(0, 2**53), **_about("The `next` of the page before.")
    )
    limit = fields.Integer(load_default=100, validate=validate.Range(1, 1000))


class SearchQuery(PageQuery):
    search = fields.String(load_default="", **_about("Part of a name."))


class CorrectionsQuery(PageQuery):
    all_teams = fields.Boolean(load_default=False, **_about("Every team's studies. For an admin of the team default."))


class JournalQuery(PageQuery):
    after = fields.String(load_default=None, validate=validate.Regexp(r"[1-9][0-9]{0,14}-[0-9]{1,9}\Z"))  # type: ignore[assignment]


class WaitQuery(Schema):
    wait = fields.Float(
        load_default=0,
        validate=validate.Range(min=0),
        **_about(f"Seconds to wait for the end; at most {LONGEST_WAIT} count."),
    )


class AgainstQuery(Schema):
    against = fields.String(load_default=None, **_about("The run to compare with. By default the one before."))


class FormatQuery(Schema):
    format = fields.String(load_default="json", validate=validate.OneOf(installed_formats().endings()))


class VersionQuery(Schema):
    version = fields.Integer(load_default=None, **_about("By default the latest."))


class VersionsQuery(Schema):
    before = fields.Integer(required=True)
    after = fields.Integer(load_default=None, **_about("By default the latest."))


class ChangeQuery(Schema):
    dry_run = fields.Boolean(load_default=False, **_about("Store nothing; show the affected studies' new figures."))
    comment = fields.String(load_default="", validate=validate.Length(max=1000))


class TriggersSchema(Schema):
    on_change = Flag("Run again when a library entry that it uses changes.", load_default=True)
    cron = Text('Five fields, such as "0 6 * * 1".')
    timezone = Text('Such as "Europe/Berlin". By default UTC.')
    only_if_changed = Flag("Skip a scheduled run while the result is current.")
    notify = Many(Address(), may_be_empty=True, validate=validate.Length(max=50))


class WhatIfSchema(Schema):
    components = Named(AnyObject("The fields to change."), required=True)


class WatchSchema(Schema):
    path = Text("Inside the watched folder.", required=True)
    mapping = AnyObject()


class UserSchema(Schema):
    role = Choice(ROLES, required=True)


class NewTokenSchema(Schema):
    user = UserName(required=True)
    label = Name()
    days = Quantity(
        description="Until it expires. By default it does not.", positive=True, validate=validate.Range(max=36_500)
    )


class NewTeamSchema(Schema):
    name = Handle(required=True)
    admin = UserName("Its first user.", load_default="admin")


class FaultSchema(Schema):
    place = fields.String()
    message = fields.String()


class ProblemSchema(Schema):
    type = fields.String()
    title = fields.String()
    status = fields.Integer()
    detail = fields.String()
    errors = fields.List(fields.Nested(FaultSchema))


class CorrectionSchema(Schema):
    kind = fields.String(**_about("What was corrected: a method, law, model type, verdict or reading of a file."))
    text = fields.String(**_about("What was wrong."))
    remedy = fields.String(validate=validate.OneOf(("run again", "upload again")))
    method = _text()
    plugin = _text(**_about("The name of the law or the model type."))
    version = _text(**_about("The plugin's first version that has the correction."))
    model = _text(**_about("Of a verdict."))


def _corrections(whose: str) -> fields.List[Any]:
    about = f"What has been corrected since {whose} was computed. Unless this is empty, it may be wrong."
    return fields.List(fields.Nested(CorrectionSchema), **_about(about))


class MarkedStudySchema(Schema):
    team = fields.String()
    study_id = fields.String()
    name = _text(**_about("Null for another team's study."))
    state = fields.String(validate=validate.OneOf(STATES))
    run_id = _text(**_about("The run that was queued, or was already under way."))
    problem = _text(**_about("Why a new run is not possible, or not enough."))
    corrections = _corrections("its latest result")


class RunSchema(Schema):
    id = fields.String()
    study_id = fields.String()
    revision = fields.Integer()
    status = fields.String(validate=validate.OneOf(("queued", "running", "succeeded", "failed", "cancelled")))
    reason = fields.String()
    by = _text()
    place_in_queue = fields.Integer(allow_none=True, **_about("Among the team's runs. Teams take turns."))
    progress = _text()
    error = _text()
    seconds = fields.Float(allow_none=True)
    libraries = fields.Dict(allow_none=True, **_about("The version of each library that it used."))
    created = _text()
    started = _text()
    finished = _text()
    pinned = fields.Boolean()
    headline = fields.Dict(allow_none=True)
    targets = _objects("Each target, with its status: met, breached or unknown.")
    corrections = _corrections("its result")


class StoredStudySchema(Schema):
    id = fields.String()
    name = fields.String()
    revision = fields.Integer()
    by = fields.String()
    triggers = fields.Dict()
    created = fields.String()
    next_run = _text()
    libraries = fields.List(fields.String(), **_about("Those that it follows."))
    state = fields.String(validate=validate.OneOf(("current", "stale")))
    latest_run = fields.Nested(RunSchema, allow_none=True, **_about("The one with the latest results."))
    previous_run = fields.Nested(RunSchema, allow_none=True)
    last_run = fields.Nested(RunSchema, allow_none=True, **_about("The one queued last, which may not have ended."))
    corrections = _corrections("its latest result")
    refusal = _text(**_about("Why it, or a part of it, can no longer run. Given only when one study is read."))


class ValidationSchema(Schema):
    name = fields.String()
    analyses = _objects("What would run.")
    warnings = fields.List(fields.String())
    report = _objects("How a spreadsheet was read.")


class AnalysisResultSchema(Schema):
    model = fields.String()
    method = fields.String()
    version = fields.String()
    options = fields.Dict()
    status = fields.String()
    seconds = fields.Float()
    error = fields.String()
    exact = fields.Boolean()
    approximation = fields.String(**_about("Why it is not exact, and how large the error is."))
    assumptions = fields.List(fields.String())
    values = fields.Dict(**_about('Infinity is "inf".'))
    units = fields.Dict()
    declared = fields.Dict(**_about("The title, kind and better way of each figure that a plugin declares."))
    judged_by = fields.Dict(**_about("For a figure, the other figure that a target on it is judged by."))
    basis = fields.String(**_about("The computation that its figures come from."))
    tables = fields.Dict(**_about("Each has columns, rows and a note."))
    warnings = fields.List(fields.String())


class ResultsSchema(Schema):
    format = fields.Integer()
    name = fields.String()
    time_unit = fields.String()
    mission_time = fields.Float(allow_none=True)
    warnings = fields.List(fields.String())
    analyses = fields.List(fields.Nested(AnalysisResultSchema))
    agreement = _objects("Where analyses of one model differ, or independent ones agree.")
    targets = _objects("Each target, with its status.")
    versions = fields.Dict()
    plugin_versions = fields.List(fields.Dict(), **_about("Of the laws and model types that plugins added, if any."))
    corrections = _corrections("the result")
    report = _objects("How a spreadsheet was read.")


class ComparisonSchema(Schema):
    before = fields.String()
    after = fields.String()
    figures = _objects("Each figure before and after.")
    inputs = _objects("The inputs that changed.")
    causes = _objects("For each figure that moved, each input's effect and the interaction. They add up.")
    cut_sets = _objects("Those that entered or left the top of the list.")
    corrections = _objects("Each correction that a run lacks. Its `run` is before, after or both.")


class TrialSchema(Schema):
    figures = _objects("Each figure before and after.")
    targets = _objects("Each target, with its status.")
    headline = fields.Dict(allow_none=True)
    error = _text()
    corrections = _corrections("the stored result")


class LibraryVersionSchema(Schema):
    name = fields.String()
    version = fields.Integer()
    by = fields.String()
    time = fields.String()
    comment = fields.String()
    size = fields.Integer()
    added = fields.List(fields.String())
    changed = fields.List(fields.String())
    removed = fields.List(fields.String())
    components = fields.Dict(**_about("When reading."))
    file = fields.Dict(allow_none=True, **_about("When reading: the watched file that it follows."))
    affected_studies = fields.List(fields.String(), **_about("After a change that made a new version."))
    base_version = fields.Integer(**_about("In a dry run."))
    studies = _objects("In a dry run: each affected study, with its figures before and after.")
    warnings = fields.List(fields.String())
    report = _objects("How a spreadsheet was read.")


class EntrySchema(Schema):
    name = fields.String()
    data = fields.Dict()
    used_by = _objects("The studies that follow it.")


class TokenSchema(Schema):
    id = fields.String()
    user = fields.String()
    label = fields.String()
    created = fields.String()
    expires = _text()
    token = fields.String(**_about("Shown once, when it is made."))


class MemberSchema(Schema):
    team = fields.String()
    user = fields.String()
    role = fields.String()


class TeamSchema(Schema):
    name = fields.String()


class MethodSchema(Schema):
    name = fields.String()
    version = fields.String()
    summary = fields.String()
    options = _objects("Each has a name, type, help, default and choices, and says whether it is required.")


class PastRunSchema(RunSchema):
    analyses = _objects("Each has its model, its method, whether it is exact, and its figures.")


class EntryChangeSchema(Schema):
    entry = fields.String()
    change = fields.String(validate=validate.OneOf(("added", "changed", "removed")))
    before = fields.Dict(allow_none=True)
    after = fields.Dict(allow_none=True)


class FeedEventSchema(Schema):
    id = fields.String()
    time = fields.String()
    kind = fields.String(**_about("target breached, target met, re-evaluation failed, or watched file refused."))
    message = fields.String()
    study = fields.String()
    study_id = fields.String()
    run_id = fields.String()
    library = fields.String()


class AuditEntrySchema(Schema):
    class Meta:
        unknown = INCLUDE  # What was changed: a study, a run, a library and so on.

    id = fields.String()
    time = fields.String()
    user = fields.String()
    address = _text()
    action = fields.String()


@cache
def list_of(item: type[Schema]) -> type[Schema]:
    next_page = _text(**_about("Pass it as `after` for the next page. Null on the last."))
    name = item.__name__.replace("Schema", "ListSchema")
    return Schema.from_dict({"items": fields.List(fields.Nested(item)), "next": next_page}, name=name)
