"""The pages as a browser with no script sees them."""

import re
from urllib.parse import urljoin

import lxml.html
import requests


class Seen:
    """A page that was fetched."""

    def __init__(self, visitor, response):
        self.visitor, self.response = visitor, response
        self.status, self.url = response.status_code, response.url
        self.tree = lxml.html.fromstring(response.text)

    @property
    def text(self):
        return words(self.tree)

    def find(self, xpath, **variables):
        return self.tree.xpath(xpath, **variables)

    def rows(self, table):
        return [[words(cell) for cell in row] for row in self.find("//*[@id=$id]//tbody/tr", id=table)]

    def address(self, label, within="/"):
        path = f"{within}/descendant::a[normalize-space()=$label or @aria-label=$label]/@href".replace("//d", "/d")
        return urljoin(self.url, self.find(path, label=label)[0])

    def follow(self, label, within="/"):
        return self.visitor.open(self.address(label, within))

    def named(self, label):
        """The name of the field that has this label."""
        path = "//*[@aria-label=$label]/@name | //label[starts-with(normalize-space(), $label)]//@name"
        return self.find(path, label=label)[0]

    def press(self, label, fields=None, files=None):
        """Sends the button's form as it stands, with some fields changed. None clears a checkbox."""
        button = self.find("//button[normalize-space()=$label or @aria-label=$label]", label=label)[0]
        form = next(button.iterancestors("form"))
        values = dict(form.form_values()) | ({button.get("name"): ""} if button.get("name") else {}) | (fields or {})
        address = urljoin(self.url, form.get("action") or "")
        return self.visitor.send(address, {key: value for key, value in values.items() if value is not None}, files)


def words(element):
    return " ".join(element.text_content().split())


class Visitor:
    """With a token, it signs in."""

    def __init__(self, url, token=None):
        self.url, self.session = url, requests.Session()
        self.session.trust_env = False
        self.session.headers["Accept"] = "text/html"
        if token:
            assert self.open("/sign-in").press("Sign in", {"token": token}).url == f"{url}/"

    def get(self, address, **options):
        return self.session.get(urljoin(self.url, address), timeout=120, **options)

    def open(self, address):
        return Seen(self, self.get(address))

    def send(self, address, fields, files=None, **options):
        return Seen(self, self.session.post(urljoin(self.url, address), fields, files=files, timeout=120, **options))

    def upload(self, name, content, **more_files):
        return self.open("/submit").press("Read the file", files={"file": (name, content), **more_files})


def run_of(api, seen):
    """The run whose page this is, once it has ended."""
    return api.ended(api.get(f"/runs/{re.search('/runs/([0-9a-f]+)', seen.url)[1]}"))
