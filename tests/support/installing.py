"""Builds packages and installs them into a folder, which a process then takes on its PYTHONPATH."""

import subprocess
import sys


def install(target, *packages):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *packages], check=True)
    return target
