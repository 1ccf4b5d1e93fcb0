"""A visit to every page, first of an empty team and then with data. It yields a name at each stop."""

from urllib.parse import quote, urlencode

from playwright.sync_api import expect

from web.samples import cooling, cooling_workbook, long_study, workbook, worksheet


def sign_in(page, token):
    page.goto("/sign-in")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Studies", exact=True)).to_be_visible()


def upload(page, name, content, button="Read the file"):
    page.locator("[name=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
    press(page, button)


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def while_empty(page, api):
    page.goto("/sign-in/used-up")
    yield "sign-in"
    sign_in(page, api.token)
    for address in ("/", "/submit", "/libraries", "/team", "/feed", "/runs/none"):
        page.goto(address)
        yield f"empty{address.replace('/', '-')}"


def submitting(page, api, tag=""):
    api.put_chances(Pump=0.1)
    page.goto("/submit")
    upload(page, "cooling.xlsx", cooling_workbook(tag=tag))
    yield "fault"
    page.get_by_label("Correct Components!C2").fill("0.01")
    press(page, "Check again")
    yield "review"
    run = api.call("POST", "/studies", json=long_study())
    page.goto(f"/runs/{run['id']}")
    yield "progress"
    page.goto("/")
    yield "queue"
    api.call("POST", f"/runs/{run['id']}/cancel")
    for name, address in (("cancelled", f"/runs/{run['id']}"), ("no-history", f"/studies/{run['study_id']}/history")):
        page.goto(address)
        yield name
    sheet = api.run(worksheet(30))
    for name in ("", "/model", "/what-if"):
        page.goto(f"/runs/{sheet['id']}{name}")
        yield f"worksheet{name.replace('/', '-')}"


def reading(page, api, study):
    run = api.run(study)
    assert run["status"] == "succeeded", run["error"]
    for name, query in (("", ""), ("/report", ""), ("/model", "?set=0.0.1"), ("/what-if", "")):
        page.goto(f"/runs/{run['id']}{name}{query}")
        yield f"result{name.replace('/', '-')}"
    page.locator("#value-0-1").fill("0.5")
    page.keyboard.press("Enter")
    expect(page.locator("#trial")).to_be_visible()
    yield "tried"
    models = [name for name, model in study["models"].items() if model["type"] != "fmea"]
    for at, query in enumerate([*({"model": name} for name in models[1:]), {"model": models[0], "view": "bdd"}]):
        page.goto(f"/runs/{run['id']}/model?{urlencode(query)}")
        yield f"picture-{at}"
    page.goto(f"/studies/{run['study_id']}/settings")
    yield "settings"


def changing(page, api, tag=""):
    """``tag`` ends the names of the study, the library's entry, and a user."""
    entry, study = f"Pump{tag}", cooling(name=f"Cooling{tag}", targets=[{"at_most": 0.03}])
    study["components"] = dict.fromkeys("AB", {"library": "plant", "entry": entry})  # noqa: RUF024
    study["components"]["Supply"] = {"library": "plant"}
    api.put_chances("plant", **{entry: 0.1, "Supply": 0.01})
    first = api.run(study)
    page.goto(f"/libraries/plant/entry?entry={quote(entry, safe='')}")
    page.get_by_label("Probability").fill("0.12")
    press(page, "Preview the effects")
    yield "entry"
    page.goto("/libraries/plant")
    sheet = workbook(Components=[["Tag", "Probability", f"Maker{tag}"], [entry, 0.2, 1], ["Supply", 0.02, 2]])
    upload(page, "plant.xlsx", sheet, "Preview")
    yield "library-preview"
    page.get_by_label("Comment").fill(f"From the yearly review{tag}")
    press(page, "Save as version 2")
    yield "library"
    latest = api.current(first)
    for name, address in {
        "library-versions": "/libraries/plant/compare",
        "libraries": "/libraries",
        "history": f"/studies/{first['study_id']}/history",
        "compare": f"/compare?after={latest['id']}",
        "earlier": f"/runs/{first['id']}",
        "home": "/",
        "feed": "/feed",
        "team": "/team",
    }.items():
        page.goto(address)
        yield name
    page.get_by_label("Label").fill(f"Laptop{tag}")
    press(page, "Make a token")
    yield "token"
    page.goto("/team/audit")
    yield "audit"
