"""FUZZ_EXAMPLES=200 tries harder."""

import os

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from openapi_spec_validator import validate
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from support.workloads import bridge, following

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 4))
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]


def test_the_description_is_valid_and_its_page_is_served(api):
    validate(api.session.get(f"{api.url}/openapi.json").json())
    assert "/openapi.json" in api.session.get(f"{api.url}/docs/").text
    assert api.session.get(f"{api.url}/docs/swagger-ui-bundle.js").ok


def test_no_request_breaks_the_server_or_its_description(stack, api):
    """Half of the requests name things that exist, so that they get past the first look-up."""
    api.put_chances(A=0.1)
    first = api.run(following("A", targets=[{"at_most": 0.01}]))
    run = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=bridge(analyses=[{"method": "cut_set"}])))
    known = {"study_id": run["study_id"], "run_id": run["id"], "name": "fleet", "entry": "A", "revision": 1}
    schema = schemathesis.openapi.from_dict(api.session.get(f"{api.url}/openapi.json").json())
    operations = [found.ok() for found in schema.get_all_operations()]
    for operation in sorted(operations, key=lambda one: ["get", "post", "put", "patch", "delete"].index(one.method)):
        token = stack.api.token if operation.path.endswith(("/teams", "/metrics")) else api.token
        for mode in schemathesis.GenerationMode:
            fuzz(operation.as_strategy(generation_mode=mode), api, token, known)


def fuzz(cases, api, token, known):
    sent = []

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases)
    def send(case):
        sent.append(case)
        if len(sent) % 2:
            case.path_parameters.update({name: known[name] for name in case.path_parameters.keys() & known})
        headers = {"Authorization": f"Bearer {token}"}
        case.call_and_validate(base_url=api.url, session=api.session, headers=headers, checks=CHECKS)

    send()
