"""The ``tieset`` command. Each command imports what it needs when it runs, so that the others start quickly."""

import click

from tieset_server.cli import corrections, host, local, remote
from tieset_server.cli.shared import Commands


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="tieset")
def main() -> None:
    """Reliability analysis, on this machine or on a server.

    The exit code is 0 for success, 1 if an analysis failed, 2 for bad input, and 3 if --check finds a target unmet.
    """


for command in (*local.COMMANDS, *remote.COMMANDS, *corrections.COMMANDS, *host.COMMANDS):
    main.add_command(command)
