"""What ``tieset serve`` prints once it is ready."""

import shlex
import sys
from pathlib import Path

from tieset_schemas.export.words import number_text, unit_text
from tieset_server.cli.display import say
from tieset_server.cli.remote import LOCAL_URL
from tieset_server.client import Client, ServerError
from tieset_server.examples import EXAMPLES
from tieset_server.launch.serve import TOKEN_FILE, Server
from tieset_service.store import access

WIDTH = 34


def welcome(server: Server, data: Path, token_was_given: bool, examples: bool) -> None:
    digest = access.digest_of(server.token)
    is_valid = access.caller_with(server.store, digest) is not None
    if examples and is_valid:
        try:
            _run_examples(Client(server.url, server.token))
        except ServerError as error:
            say(f"The examples could not be run: {error}", "red")
    say(f"\nTieset is ready at {server.url}", "bold green")
    if not is_valid:
        return say("  The first token has been revoked. `tieset token` makes another.")
    say(
        f"  Sign in:  {server.url}/sign-in/{access.open_pass(server.store, 'link', digest)}  (works once, for 15 "
        "minutes)"
    )
    # A log may be kept and read by others, so the token is shown only on a terminal.
    shown = f"{server.token}  (kept in {data / TOKEN_FILE})" if sys.stdout.isatty() else f"in {data / TOKEN_FILE}"
    say(f"  Token:    {'the one in TIESET_ADMIN_TOKEN' if token_was_given else shown}")
    say(f"  API:      {server.url}/docs")
    if examples:
        tieset = shlex.quote(sys.argv[0])
        where = f" --url {server.url}" * (server.url != LOCAL_URL) + f" --data {shlex.quote(str(data))}" * (
            data != Path("tieset-data")
        )
        where += ' --token "$TIESET_ADMIN_TOKEN"' * token_was_given
        say(f"\nTo submit your own, from another terminal in this folder:\n  {tieset} template study.xlsx")
        say(f"  {tieset} submit study.xlsx -o results.xlsx{where}")
    return say("\nCtrl-C stops it.")


def _run_examples(client: Client) -> None:
    """One that an earlier start stored is shown again, not stored again."""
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
