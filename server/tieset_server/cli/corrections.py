"""The command that runs again the studies whose results were corrected."""

import json
import sys
from collections import Counter
from typing import Any

import click

from tieset_server.cli.remote import connected, server_options
from tieset_server.cli.shared import FAILED, as_json_option

_STATES = {
    "can run": "can run again",
    "queued": "queued",
    "under way": "already under way",
    "refused": "cannot run",
    "upload again": "to be uploaded again",
}


@click.command()
@click.option("--list", "only_list", is_flag=True, help="Queue nothing; list the studies and what was corrected.")
@click.option("--all-teams", is_flag=True, help="Every team's studies. It needs an admin of the team default.")
@as_json_option
@server_options
def rerun(only_list: bool, all_teams: bool, as_json: bool, **server: Any) -> None:
    """Run again each study whose latest result a later version has corrected.

    It does not wait for the runs. Without --list, the exit code is 1 if a study needs more than a new run.
    """
    with connected(**server) as client:
        studies = client.corrections(all_teams=all_teams) if only_list else client.rerun(all_teams=all_teams)
    if as_json:
        click.echo(json.dumps(studies))
    else:
        _show(studies, only_list, all_teams)
    if not only_list and any(study["problem"] for study in studies):
        sys.exit(FAILED)


def _show(studies: list[dict[str, Any]], with_corrections: bool, with_teams: bool) -> None:
    from tieset_schemas.results.corrections import correction_line
    from tieset_server.cli.display import say

    for study in studies:
        team = f"Team {study['team']}: " if with_teams else ""
        name = f"{study['name']} (study {study['study_id']})" if study["name"] else f"study {study['study_id']}"
        run = f", run {study['run_id']}" if study["run_id"] else ""
        say(f"{team}{name}: {_STATES[study['state']]}{run}", "bold")
        for correction in study["corrections"] if with_corrections else ():
            say(f"   {correction_line(correction)}")
        if study["problem"]:
            say(f"   {study['problem']}", "yellow")
    counts = Counter(study["state"] for study in studies)
    totals = ", ".join(f"{counts[state]:,} {words}" for state, words in _STATES.items() if counts[state])
    say(f"\nStudies whose result may be wrong: {totals}." if studies else "No study's latest result is marked.")


COMMANDS = (rerun,)
