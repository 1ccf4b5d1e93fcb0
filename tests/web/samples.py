"""Studies for the pages to show."""

import io

import openpyxl

# HTML, SVG, Graphviz's records and labels, a template, and the parts of an address.
MARKUP = '<img src=x onerror=alert(1)></text></svg>"];x[label=<<b>\\N</b>>]{a|b}{{7*7}}&amp;/../?#%41'


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def cooling_workbook(supply="0.0l", tag=""):
    """A supply in series with two pumps from the library "fleet". The supply's value has a letter for a digit."""
    return workbook(
        Study=[["Name", "Cooling water"]],
        Components=[
            ["ID", "Description", "Probability", "Library", "Entry", f"Cost{tag}"],
            ["Supply", f"Mains{tag}", supply, None, None, 1200],
            ["Pump A", "Duty pump", None, "fleet", "Pump", 8000],
            ["Pump B", "Spare pump", None, "fleet", "Pump", 8000],
        ],
        Blocks=[
            ["ID", "Type", "Inputs"],
            ["System", "series", "Supply, Pumps"],
            ["Pumps", "parallel", "Pump A, Pump B"],
        ],
        Analyses=[["Method"], ["cut_set"]],
        Targets=[["Figure", "At most"], ["failure_probability", 0.03]],
    )


def cooling(supply=0.01, **more):
    """It fails with the probability 1 - (1 - supply)(1 - pump²)."""
    pump = {"library": "fleet", "entry": "Pump"}
    gates = {"Top": {"type": "or", "inputs": ["Supply", "Pumps"]}, "Pumps": {"type": "and", "inputs": ["A", "B"]}}
    return {
        "name": "Cooling",
        "components": {"Supply": {"probability": supply}, "A": pump, "B": pump},
        "models": {"Loop": {"type": "fault_tree", "gates": gates}},
        "analyses": [{"method": "cut_set"}],
        **more,
    }


def worksheet(rows):
    modes = [
        {
            "item": f"Part {at}",
            "failure_mode": "Breaks",
            "severity": at % 10 + 1,
            "occurrence": at % 7 + 1,
            "detection": 3,
        }
        for at in range(rows)
    ]
    return {"name": "Worksheet", "models": {"Sheet": {"type": "fmea", "rows": modes}}}


def long_study():
    """It runs for minutes."""
    parts = {name: {"failure_rate": 1, "mttr": 0.1} for name in "AB"}
    model = {"type": "cut_sets", "sets": [["A", "B"]]}
    analysis = {"method": "simulation", "options": {"samples": 1_000_000}}
    return {
        "name": "Long",
        "mission_time": 100,
        "components": parts,
        "models": {"m": model},
        "analyses": [analysis] * 200,
    }


def every_model(tag=""):
    """A model of each type, with every kind of gate and event. ``tag`` ends each name."""
    a, b, c, d, e, house, vague = (
        f"{name}{tag}" for name in ("Pump", "Valve", "Motor", "Relay", "Seal", "Mode", "Other")
    )

    def gates(**given):
        return {
            f"{name}{tag}": {"type": kind, "inputs": [f"{one}{tag}" if one in given else one for one in inputs], **more}
            for name, (kind, inputs, more) in given.items()
        }

    tree = gates(
        Top=("or", ["Both", "Vote", "Either", vague], {"description": f"No flow to the reactor{tag}"}),
        Both=("and", [a, "Off", house], {}),
        Off=("not", [e], {}),
        Vote=("at_least", [b, c, "Neither"], {"k": 2}),
        Neither=("nor", [d, "Off"], {}),
        Either=("xor", [d, f"Chain{tag}"], {}),
    )
    blocks = gates(
        Line=("series", [a, "Two", "Pair"], {}), Two=("k_of_n", [b, c, d], {"k": 2}), Pair=("parallel", [e, vague], {})
    )
    ends = (("In", "X", a), ("In", "Y", b), ("X", "Y", c), ("X", "Out", d), ("Y", "Out", None))
    links = [{"from": f"{s}{tag}", "to": f"{t}{tag}", "component": part, "directed": part == c} for s, t, part in ends]
    up, worn, down, first, second = (f"{name}{tag}" for name in ("Up", "Worn", "Down", "Power", "Cooling"))
    moves = ((up, worn, 1e-3), (worn, down, 4e-3), (worn, up, 0.05), (down, up, 0.1))
    paths = ({first: "failure"}, {first: "success", second: "failure"}, {first: "success", second: "success"})
    models = {
        "Tree": {"type": "fault_tree", "gates": tree},
        "Blocks": {"type": "block_diagram", "blocks": blocks},
        "Net": {"type": "network", "source": f"In{tag}", "sink": f"Out{tag}", "links": links, "nodes": {f"Y{tag}": e}},
        "Cuts": {"type": "cut_sets", "sets": [[a, b], [c]]},
        "Ties": {"type": "path_sets", "sets": [[a, b], [c]]},
        "Chain": {
            "type": "markov",
            "initial": up,
            "states": {name: {"failed": name == down} for name in (up, worn, down)},
            "transitions": [{"from": start, "to": end, "rate": rate} for start, end, rate in moves],
        },
        "Events": {
            "type": "event_tree",
            "frequency": 0.5,
            "events": {first: {"probability": 0.2}, second: {"model": f"Cuts{tag}"}},
            "sequences": [
                {"name": f"S{at}{tag}", "path": path, "end_state": f"End {at}{tag}"} for at, path in enumerate(paths)
            ],
        },
        "Modes": {
            "type": "fmea",
            "rows": [
                {"item": a, "failure_mode": f"Leaks{tag}", "severity": 7, "occurrence": 3, "extra": {f"Owner{tag}": a}}
            ],
        },
    }
    methods = (
        ("Tree", "cut_set"),
        ("Blocks", "importance"),
        ("Net", "cut_set"),
        ("Ties", "tie_set"),
        ("Chain", "state_space"),
    )
    return {
        "name": f"Every model{tag}",
        "description": f"One of each{tag}",
        "mission_time": 100,
        "components": {
            name: {"probability": (at + 1) / 100, "description": name} for at, name in enumerate((a, b, c, d, e))
        }
        | {house: {"failed": True}, vague: {"probability": 0.001, "undeveloped": True}},
        "models": {f"{name}{tag}": model for name, model in models.items()},
        "analyses": [
            {"model": f"{model}{tag}", "method": method}
            for model, method in (*methods, ("Events", "event_tree"), ("Modes", "fmea"))
        ],
    }
