#!/usr/bin/env python3
"""Print a Markdown table of the work that stays on dunlin's main thread, and the gain that this predicts.
It needs Linux and Python 3.11.

From 16 threads on, the main thread takes no chunks, so its CPU time is the serial work. That can be measured on any
number of cores, and on a busy machine.

"Serial" is the main thread's CPU time over that of all threads, and "Work" the latter over that of a run on one thread.
"Gain" is what a core for each thread would give if the main thread never worked at the same time as the others, and
memory were no limit.
"""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from bench_measure import ENV, Command, Job
from cores import chosen_jobs, make_parser

LEAST_THREADS = 16


@dataclass(frozen=True)
class Times:
    """CPU seconds."""

    main: float
    total: float


def cpu_times(job: Job, command: Command, threads: int) -> Times:
    for old in job.written():
        old.unlink()
    environment = {**ENV, "DUNLIN_THREADS": str(threads)}
    child = subprocess.Popen(command, cwd=job.data, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    # Until the process is reaped, the system keeps the time of its first thread apart.
    os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
    nanoseconds = int(Path(f"/proc/{child.pid}/task/{child.pid}/schedstat").read_text(encoding="ascii").split()[0])
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode != 0:
        raise SystemExit(f"serial: {job.workload.name} fails")
    return Times(nanoseconds / 1e9, usage.ru_utime + usage.ru_stime)


def least_times(job: Job, command: Command, counts: list[int], runs: int) -> list[Times]:
    """Return the least times for each number of threads. Their runs take turns."""
    rounds = [[cpu_times(job, command, threads) for threads in counts] for _ in range(runs)]
    return [Times(min(times.main for times in own), min(times.total for times in own)) for own in zip(*rounds)]


def cells(one: Times, many: Times, threads: int) -> str:
    gain = one.total / (many.main + max(many.total - many.main, 0) / (threads - 1))
    return f" {many.main / many.total:.0%} | {many.total / one.total:.2f} | {gain:.1f} |"


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--threads", type=int, nargs="+", default=[LEAST_THREADS], help="each at least 16")
    args = parser.parse_args()
    if min(args.threads) < LEAST_THREADS:
        parser.error(f"with fewer than {LEAST_THREADS} threads, the main thread takes chunks too")
    jobs = [job for job in chosen_jobs(args) if not job.workload.pipe]
    print("| Workload |" + "".join(f" Serial, {threads} threads | Work | Gain |" for threads in args.threads))
    print("| --- |" + " ---: |" * 3 * len(args.threads))
    for job in jobs:
        one, *many = least_times(job, job.workload.commands(args.bin)["dunlin"], [1, *args.threads], args.runs)
        row = "".join(cells(one, times, threads) for times, threads in zip(many, args.threads))
        print(f"| {job.workload.name} |{row}", flush=True)


if __name__ == "__main__":
    main()
