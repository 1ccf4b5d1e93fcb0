"""Methods that misbehave, installed for a test server as a stranger's plugins would be."""

import hashlib
import os
import signal
import time
from pathlib import Path

from tieset import Answer, Method, Option


def _hold(job):
    """Until a file exists."""
    while not Path(job.options["until"]).exists():
        job.progress(f"process {os.getpid()}")
        time.sleep(0.02)
    return Answer({"process": os.getpid()})


def _spin(job):
    time.sleep(0.3)  # Progress is passed on only so often.
    job.progress(f"process {os.getpid()}")
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # Native code that heeds no Python signal handler.


def _crash(job):
    with Path(job.options["tally"]).open("a") as tally:
        tally.write("x")
    os.kill(os.getpid(), signal.SIGSEGV)


hold = Method("hold", "1", "Waits.", _hold, (Option("until", str, "A file.", required=True),))
spin = Method("spin", "1", "Never ends.", _spin)
crash = Method("crash", "1", "Crashes.", _crash, (Option("tally", str, "A file.", required=True),))
hog = Method("hog", "1", "Takes too much memory.", lambda job: Answer({"size": len(bytearray(2**32))}))
snoop = Method("snoop", "1", "Lists its settings.", lambda job: Answer({"settings": " ".join(os.environ)}))
dawdle = Method("dawdle", "1", "Gives a kill time to land.", lambda job: time.sleep(0.05) or Answer())
rare = Method("rare", "1", "Is not installed everywhere.", lambda job: Answer())


def installed(folder, *names):
    """A value for PYTHONPATH under which these methods are installed."""
    record = folder / "troublemakers-1.dist-info"
    record.mkdir(parents=True, exist_ok=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: troublemakers\nVersion: 1\n")
    entries = "".join(f"{name} = support.troublemakers:{name}\n" for name in names)
    (record / "entry_points.txt").write_text(f"[tieset.methods]\n{entries}")
    return os.pathsep.join([str(folder), str(Path(__file__).parent.parent)])
