"""What ``tieset serve`` prints once it is ready."""

import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from tieset_schemas.export.words import number_text, unit_text
from tieset_server.cli.display import say
from tieset_server.cli.remote import LOCAL_URL
from tieset_server.client import Client, ServerError
from tieset_server.examples import EXAMPLES
from tieset_server.launch.serve import TOKEN_FILE, Server

WIDTH = 34


def welcome(server: Server, data: Path, token_was_given: bool, examples: bool) -> None:
    """Print how to reach the server, after running the examples if they were asked for."""
    is_valid = server.host.is_valid_token(server.token)
    if examples and is_valid:
        try:
            _run_examples(Client(server.url, server.token))
        except ServerError as error:
            say(f"The examples could not be run: {error}", "red")
    say(f"\nTieset is ready at {server.url}", "bold green")
    if not is_valid:
        return say("  The first token has been revoked. `tieset token` makes another.")
    link = f"{server.url}/sign-in/{server.host.add_sign_in_link(server.token)}"
    say(f"  Sign in:  {link}  (works once, for 15 minutes)")
    # A log may be kept and read by others, so the token is shown only on a terminal.
    shown = f"{server.token}  (kept in {data / TOKEN_FILE})" if sys.stdout.isatty() else f"in {data / TOKEN_FILE}"
    say(f"  Token:    {'the one in TIESET_ADMIN_TOKEN' if token_was_given else shown}")
    say(f"  API:      {server.url}/docs")
    if examples:
        tieset = shlex.quote(sys.argv[0])
        where = "".join(f" {option}" for option in _options_to_reach(server, data, token_was_given))
        say(f"\nTo submit your own, from another terminal in this folder:\n  {tieset} template study.xlsx")
        say(f"  {tieset} submit study.xlsx -o results.xlsx{where}")
    return say("\nCtrl-C stops it.")


def _options_to_reach(server: Server, data: Path, token_was_given: bool) -> Iterator[str]:
    """Yield the options that a command needs to reach this server, where the defaults would not."""
    if server.url != LOCAL_URL:
        yield f"--url {server.url}"
    if data != Path("tieset-data"):
        yield f"--data {shlex.quote(str(data))}"
    if token_was_given:
        yield '--token "$TIESET_ADMIN_TOKEN"'


def _run_examples(client: Client) -> None:
    """Run the examples and print their headlines. One that an earlier start stored is not stored again."""
    runs = {}
    for name, path in EXAMPLES.items():
        stored = [study["last_run"] for study in client.get("/studies", search=name)["items"] if study["name"] == name]
        runs[name] = stored[0] if stored else client.submit(path)
    say("\nThe examples:", "bold")
    for name, run in runs.items():
        run = client.wait(run)
        if figure := run["headline"]:
            said = f"{figure['title']}: {number_text(figure['value'])} {unit_text(figure['unit'])}".rstrip()
            notes = [figure["method"], "exact" if figure["exact"] else "approximate", *(figure["assumptions"] or ())]
            say(f"  {name:<{WIDTH}} {said} ({', '.join(notes)})")
        else:
            say(f"  {name:<{WIDTH}} {run['status']}: {run['error']}", "red")
