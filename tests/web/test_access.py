"""Signing in, the guard on forms, and roles."""

import re

import pytest

from support.bare import bare_server
from support.stack import TOKEN
from tieset_server.app import create_app
from tieset_service.records import access as records
from tieset_service.store import access
from web.browsing import Visitor
from web.samples import cooling

OPEN = ("session.", "pages.static")
# The least role that each needs. Any other page needs a viewer, and any other form an analyst.
ROLES = {
    **dict.fromkeys(("submit.form", "submit.review", "library.review"), "analyst"),
    **dict.fromkeys(("team.page", "team.audit", "team.set_user", "team.add_token", "team.revoke"), "admin"),
    "settings.delete": "admin",
    "what_if.trial": "viewer",
}


@pytest.fixture
def routes(bare):
    """The endpoint, verb and an address of everything that the pages serve, each naming what does not exist."""
    app = create_app(bare.service)
    rules = [rule for rule in app.url_map.iter_rules() if not re.match("/(api|docs|static|openapi|.*z$)", rule.rule)]
    return [
        (rule.endpoint, verb, re.sub("<.*?>", "1", re.sub(r"<any\((\w+).*?>", r"\1", rule.rule)))
        for rule in rules
        if not rule.endpoint.startswith(OPEN)
        for verb in rule.methods & {"GET", "POST"}
    ]


def csrf_of(visitor):
    return visitor.open("/feed").find("//*[@name='csrf']/@value")[0]


def test_nothing_is_served_without_a_session(bare, routes):
    stranger = Visitor(bare.api.url)
    stranger.session.headers["Authorization"] = f"Bearer {TOKEN}"
    assert len(routes) > 40
    for _, verb, address in routes:
        assert stranger.session.request(verb, stranger.url + address).url.startswith(f"{stranger.url}/sign-in"), address


def test_a_session_does_not_open_the_api(visitor):
    response = visitor.get("/api/v1/studies")
    assert (response.status_code, response.headers["Content-Type"]) == (401, "application/problem+json")


def test_every_form_needs_its_own_sessions_token_and_this_site(bare, routes):
    own, other = Visitor(bare.api.url, TOKEN), Visitor(bare.api.url, TOKEN)
    tries = (({}, {}), ({"csrf": csrf_of(other)}, {}), ({"csrf": csrf_of(own)}, {"Sec-Fetch-Site": "same-site"}))
    for address in ("/sign-out", "/sign-in", *(address for _, verb, address in routes if verb == "POST")):
        for fields, headers in tries:
            seen = own.send(address, fields, headers=headers)
            assert (seen.status, "came from another site" in seen.text) == (403, True), address


@pytest.mark.parametrize("role", records.ROLES)
def test_each_role_reaches_just_what_it_may(bare, routes, role):
    visitor = Visitor(bare.api.url, bare.api.new_user(role).token)
    fields = {"csrf": csrf_of(visitor), "name": "none"}
    for endpoint, verb, address in routes:
        needed = ROLES.get(endpoint, "viewer" if verb == "GET" else "analyst")
        status = visitor.session.request(verb, visitor.url + address, data=fields).status_code
        assert status < 500, endpoint
        assert (status == 403) == (records.ROLES.index(role) < records.ROLES.index(needed)), endpoint


def test_a_viewer_is_offered_no_form_that_would_be_refused(api):
    api.put_chances(Pump=0.1)
    run, viewer = api.run(cooling(targets=[{"at_most": 1}])), Visitor(api.url, api.new_user("viewer").token)
    study = f"/studies/{run['study_id']}"
    for address in (
        "/",
        study,
        f"{study}/history",
        f"{study}/settings",
        "/libraries",
        "/libraries/fleet/entry?entry=Pump",
    ):
        assert viewer.open(address).find("//form[@method='post']//button/text()") == ["Sign out"], address


def test_another_team_sees_nothing_even_once_it_is_cached(stack, api, visitor):
    api.put_chances(Pump=0.1)
    run, outsider = api.run(cooling()), Visitor(api.url, stack.api.new_team().token)
    pages = ("", "/model", "/model.svg", "/report", "/what-if", "/export.xlsx", "/tables/1-1.csv", "/glimpse")
    for address in (*(f"/runs/{run['id']}{page}" for page in pages), f"/studies/{run['study_id']}", "/libraries/fleet"):
        assert (visitor.get(address).status_code, outsider.get(address).status_code) == (200, 404), address


def test_a_link_works_once_and_a_look_at_its_headers_does_not_use_it(bare):
    link = f"/sign-in/{access.add_ticket(bare.store, 'link', access.digest_of(TOKEN))}"
    first, second = Visitor(bare.api.url), Visitor(bare.api.url)
    second.session.head(second.url + link)
    assert "admin in default" in first.open(link).text
    assert "has been used or has expired" in second.open(link).text
    assert first.open(link).url == f"{first.url}/"


def test_the_cookie_is_new_hidden_from_scripts_and_not_the_token(api):
    visitor = Visitor(api.url)
    form = visitor.open("/sign-in")
    before = visitor.session.cookies["tieset_session"]
    cookie = form.press("Sign in", {"token": f" {api.token} "}).response.history[0].headers["Set-Cookie"]
    assert ("HttpOnly" in cookie, "SameSite=Lax" in cookie, before in cookie, api.token in cookie) == (
        True,
        True,
        False,
        False,
    )


def test_the_cookie_is_secure_at_the_public_https_address(stack):
    assert "Secure" in Visitor(stack.url).get("/sign-in", headers={"Host": "tieset.example"}).headers["Set-Cookie"]


@pytest.mark.parametrize(
    ("asked", "reached"),
    [
        ("/libraries?x=1", "/libraries?x=1"),
        *((bad, "/") for bad in ("//127.0.0.1:1", "/\\127.0.0.1:1", "/\t/127.0.0.1:1")),
    ],
)
def test_signing_in_leads_back_only_to_this_server(api, asked, reached):
    assert (
        Visitor(api.url).open("/sign-in").press("Sign in", {"token": api.token, "next": asked}).url == api.url + reached
    )


def test_the_link_in_an_email_is_reached_after_signing_in(api):
    api.put_chances(Pump=0.1)
    address = f"{api.url}/runs/{api.run(cooling())['id']}"
    assert Visitor(api.url).open(address).press("Sign in", {"token": api.token}).url == address


def test_signing_out_ends_the_session_on_the_server(visitor):
    cookies = visitor.session.cookies.get_dict()
    visitor.open("/").press("Sign out")
    assert visitor.get("/", cookies=cookies).url.endswith("/sign-in")


def test_wrong_tokens_are_limited_but_do_not_lock_out_a_right_one(tmp_path):
    with bare_server(tmp_path / "bare", failures_per_minute=2) as bare:
        form = Visitor(bare.api.url).open("/sign-in")
        assert [form.press("Sign in", {"token": token}).status for token in ("a", "b", "c", TOKEN)] == [
            403,
            403,
            429,
            200,
        ]


def test_an_admin_adds_a_user_gives_them_a_token_and_revokes_it(api, visitor):
    team = visitor.open("/team").press("Add the user", {"user": "sam", "role": "viewer"})
    secret = team.press("Make a token", {"user": "sam", "label": "laptop", "days": "30"}).find(
        "//*[@id='secret']/@value"
    )[0]
    sam, team = Visitor(api.url, secret), visitor.open("/team")
    assert secret not in team.response.text
    assert sam.open("/submit").status == 403
    team.press("Save the role of sam", {"role": "analyst"})
    assert sam.open("/submit").status == 200
    team.press("Revoke the token laptop of sam")
    assert "/sign-in" in sam.open("/submit").url
    assert "must stay an admin" in team.press("Remove admin").text
    assert "must be above 0" in team.press("Make a token", {"days": "0"}).text
    team.press("Remove sam")
    assert [user["user"] for user in api.get("/users")["items"]] == ["admin"]
    assert "Revoke a token" in team.follow("Audit log").text


def test_pages_forbid_inline_and_outside_content(visitor):
    for address in ("/", "/sign-in", "/no-such-page"):
        response = visitor.get(address)
        assert response.headers["Content-Type"].startswith("text/html")
        assert re.match(
            "default-src 'none'; script-src 'self'; style-src 'self';", response.headers["Content-Security-Policy"]
        )


def test_the_apis_own_page_still_shows(visitor):
    assert "swagger-ui" in visitor.get("/docs/").text
