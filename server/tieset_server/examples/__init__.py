"""The bundled studies, by name. Each is here as JSON and as a workbook. Their data is made up, to be plausible."""

from pathlib import Path

EXAMPLES = {
    name: Path(__file__).with_name(f"{stem}.json")
    for name, stem in {
        "Substation supply": "substation",
        "Overpressure safety loop": "safety-loop",
        "Data centre power": "data-centre",
        "Reactor loss of cooling": "process-plant",
        "Feed pump FMECA": "pump-fmeca",
        "Standby fire pumps": "fire-pumps",
    }.items()
}
