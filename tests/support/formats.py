"""The example format and its samples, and formats that are installed for one test."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from tieset_schemas import File
from tieset_schemas.files.registry import GROUP, Formats, entry_points

CUTS = runpy.run_path(str(Path(__file__).parents[2] / "example-plugin/tieset_example/format.py"))["FORMAT"]
TEXT = "cut sets for No flow\nSupply = 0.001\nP1 = 2%  # The old one.\nP2 = 0.03\nfails: Supply\nfails: P1, P2\n"
COMPONENTS = {"Supply": {"probability": 0.001}, "P1": {"probability": 0.02}, "P2": {"probability": 0.03}}
STUDY = {"components": COMPONENTS, "models": {"No flow": {"type": "cut_sets", "sets": [["Supply"], ["P1", "P2"]]}}}
FAILURE_PROBABILITY = 1 - (1 - 0.001) * (1 - 0.02 * 0.03)
FILE = File("pumps.cuts", TEXT.encode())
SAMPLES = [(FILE, STUDY), (FILE, {"components": COMPONENTS})]


def with_added(*formats, **loaders):
    """The installed formats and some more. A keyword gives a format's name, and the function that loads it."""
    loaders |= {format.name: lambda format=format: format for format in formats}
    added = [SimpleNamespace(name=name, value=f"stranger:{name}", load=load) for name, load in loaders.items()]
    return Formats([*entry_points(group=GROUP), *added])
