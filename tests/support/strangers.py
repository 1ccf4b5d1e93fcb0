"""A stranger's package, written into a folder that a process then takes on its PYTHONPATH."""

import textwrap

LAW = """
from dataclasses import dataclass
import numpy as np
from tieset import Field, Fixed, Law, LifeDistribution, Reference

@dataclass(frozen=True)
class Ramp(LifeDistribution):
    law, title = "ramp", "ramp"
    ramp: float

    def chances(self, times):
        failed = np.clip(times / self.ramp, 0, 1)
        return failed, 1 - failed

def worn(worn):
    return Fixed(np.float64(worn) / SHARE, 1 - worn / SHARE)

SHARE = 2
RAMP = Law("ramp", (Field("ramp", "time", "When all have failed."),), Ramp, (Reference({"ramp": 4}, 1, 0.25),))
WORN = Law("worn", (Field("worn", "probability", "The wear."),), worn, (Reference({"worn": 0}, 1, 0),))
"""
ENTRY_POINTS = "[tieset.laws]\nramp = stranger_parts:RAMP\nworn = stranger_parts:WORN\n"


def write_package(folder, source=LAW, version="1", entry_points=ENTRY_POINTS):
    """Write the module ``stranger_parts`` with its metadata, and return the folder."""
    record = folder / "stranger_parts-1.dist-info"
    record.mkdir(parents=True, exist_ok=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: stranger-parts\nVersion: {version}\n")
    (record / "entry_points.txt").write_text(entry_points)
    (folder / "stranger_parts.py").write_text(textwrap.dedent(source))
    return folder
