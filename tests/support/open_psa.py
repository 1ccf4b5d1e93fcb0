"""Short ways to write Open-PSA models, and to have Tieset and SCRAM solve them."""

import subprocess

from lxml import etree

from support.studies import results_of
from support.tools import need
from tieset_schemas.loading import File, read_study


def events(**given):
    """A value is a number or an expression."""
    return "".join(f'<define-basic-event name="{name}">{value(v)}</define-basic-event>' for name, v in given.items())


def value(given):
    return given if isinstance(given, str) else f'<float value="{given}"/>'


def tag(kind, *parts, **attributes):
    """A part that is one word names an event."""
    inside = (f'<event name="{part}"/>' if isinstance(part, str) and "<" not in part else value(part) for part in parts)
    listed = "".join(f' {key.replace("_", "-")}="{text}"' for key, text in attributes.items())
    return f"<{kind}{listed}>{''.join(inside)}</{kind}>"


def fault_tree(*more, **gates):
    return tag("define-fault-tree", *(tag("define-gate", f, name=name) for name, f in gates.items()), *more, name="FT")


def fork(event, **paths):
    return tag("fork", *(tag("path", *parts, state=state) for state, parts in paths.items()), functional_event=event)


def collect(formula):
    return tag("collect-formula", formula)


def end(name):
    return tag("sequence", name=name)


def model(*parts, data=""):
    return "\n".join(["<opsa-mef>", *parts, f"<model-data>{data}</model-data>", "</opsa-mef>"])


def read(*texts, **options):
    return read_study([File(f"part{number}.xml", text.encode()) for number, text in enumerate(texts, 1)], **options)


def ours(*texts, **options):
    return results_of(read(*texts, **options))


def figures(results):
    """The probability of each fault tree, and of each sequence."""
    found = {}
    for analysis in results["analyses"]:
        assert analysis["status"] == "succeeded", analysis["error"]
        if "sequences" in analysis["tables"]:
            found |= {row["sequence"]: row["probability"] for row in analysis["tables"]["sequences"]["rows"]}
        else:
            found[analysis["model"]] = analysis["values"]["failure_probability"]
    return found


def by_scram(folder, content):
    """The same figures, to six digits. SCRAM checks the file against its grammar first."""
    (path := folder / "model.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
    done = subprocess.run([need("scram"), "--bdd", "--probability", "true", "--ccf", "true", path], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    report = etree.fromstring(done.stdout)
    sequences = {one.get("name"): float(one.get("value")) for one in report.iterfind(".//initiating-event/sequence")}
    return sequences or {
        one.get("name"): float(one.get("probability")) for one in report.iterfind(".//sum-of-products")
    }
