"""Time and memory, measured the same way in every benchmark."""

import multiprocessing
import os
import resource
import subprocess
import sys
import sysconfig
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def seconds(work, repeats):
    """The least time of several, after one run to warm up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def cpu_seconds():
    """What this process has used so far, with the programs that it ran and that have ended."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + ended.ru_utime + ended.ru_stime


def in_fresh_process(function, *arguments):
    """So that its peak memory is its own. On Linux, a spawned process would start with its parent's peak."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([])
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(function, *arguments).result()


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
