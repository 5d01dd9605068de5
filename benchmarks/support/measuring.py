"""What the benchmarks share: clocks, and the time and memory of a command."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import median

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    processor_seconds: float
    """Of the whole machine, so that a database server counts."""
    largest_mb: float
    """The peak resident memory of its largest process."""
    output: str


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def run(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Run:
    started, busy, peak = time.perf_counter(), _busy_seconds(), 0
    words = list(map(str, command))
    with psutil.Popen(words, env=environment, stdout=subprocess.PIPE, text=True) as process:
        while True:
            with suppress(psutil.Error):
                peak = max(peak, *(member.memory_info().rss for member in [process, *process.children(True)]))
            with suppress(subprocess.TimeoutExpired):
                output, _ = process.communicate(timeout=0.2)
                break
    if process.returncode:
        sys.exit(f"{' '.join(words)} failed")
    return Run(time.perf_counter() - started, _busy_seconds() - busy, peak / 1e6, output)
