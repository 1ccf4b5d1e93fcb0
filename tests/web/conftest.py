import pytest

from support.tools import need
from web.browsing import Visitor


@pytest.fixture(scope="module")
def browser():
    """For a module only, since Playwright holds this thread's event loop while it runs."""
    program = need("chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, stack):
    """Fails the test on a script's error, a breach of the content policy, or a request to another server."""
    trouble = []
    with browser.new_context(base_url=stack.url, viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
        page.on("request", lambda request: request.url.startswith(stack.url) or trouble.append(request.url))
        page.on("response", lambda response: response.status >= 500 and trouble.append(response.url))
        yield page
    assert not trouble


@pytest.fixture
def visitor(api):
    """The admin of ``api``'s team, signed in."""
    return Visitor(api.url, api.token)
