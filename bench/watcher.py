"""Run a shell command, and print its seconds and its peak memory in MB.

On Linux that is the sum over its processes, in which shared pages count once. It is never less
than the peak of the largest process, which is all that other systems give.
"""

import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

PAUSE = 0.1  # s between two looks


def kilobytes(pid):
    own = 0
    with suppress(OSError, IndexError):  # it has just ended
        own += int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0])
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            own += sum(map(kilobytes, children.read_text().split()))
    return own


start, peak = time.perf_counter(), 0
with subprocess.Popen(["bash", "-ec", sys.argv[1]], stdin=subprocess.DEVNULL) as shell:
    while shell.returncode is None:
        peak = max(peak, kilobytes(shell.pid))
        with suppress(subprocess.TimeoutExpired):
            shell.wait(PAUSE)
largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, max(peak, largest / 1e3 ** (sys.platform == "darwin")) / 1e3)
sys.exit(shell.returncode)
