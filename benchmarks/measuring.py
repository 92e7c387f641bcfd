"""Time and memory, measured the same way in every benchmark."""

import os
import resource
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path


def peak_mb(usage=None):
    """The peak resident memory in a resource usage; by default, this process's."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def time_command(*words):
    """The seconds that a gridlot command takes to fill a new folder, and the peak memory of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sysconfig.get_path("scripts"), "gridlot"), *words, "--out", folder]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"gridlot {' '.join(map(str, words))} failed")
    return seconds, peak_mb(usage)
