"""Counts, over all the processes of a server, each time that a file is parsed or a study is validated."""

from collections import Counter

# Python imports sitecustomize as it starts. Every reader is called through read_with, and every validation of a study,
# whole or in part, starts with Findings.load and the study's schema.
SITECUSTOMIZE = """
import sys
from pathlib import Path

from tieset_schemas import loading
from tieset_schemas.formats.sheets import reader
from tieset_schemas.study.findings import Findings
from tieset_schemas.study.schema import StudySchema

def tallied(what, function, counts=lambda *_: True):
    def call(*arguments, **named):
        part = "worker" if "fork_server" in " ".join(sys.orig_argv) else "server"
        if counts(*arguments):
            with Path(__file__).with_name("tally").open("a") as tally:
                tally.write(f"{part} {what}\\n")
        return function(*arguments, **named)
    return call

loading.read_with = tallied("parses", loading.read_with)
reader.grids_in = tallied("unpacks a spreadsheet", reader.grids_in)
Findings.load = tallied("validates", Findings.load, lambda _, schema: isinstance(schema, StudySchema))
"""


class Tally:
    """Put ``folder`` on the PYTHONPATH of the processes to be counted."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "sitecustomize.py").write_text(SITECUSTOMIZE)
        (folder / "tally").touch()

    def take(self):
        """The counts since the last call."""
        found = Counter((self.folder / "tally").read_text().splitlines())
        (self.folder / "tally").write_text("")
        return found
