#!/usr/bin/env python3
"""Print a Markdown table of how much sooner dunlin finishes on all cores than on one. It needs Python 3.11.

"Machine" is the same ratio for separate one-core runs side by side, which share nothing: what the hardware gives.
"""

import argparse
import os
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bench_data
from bench import load_workloads, positive
from bench_measure import Command, Job


def pinned(cores: list[int], command: Command) -> Command:
    return ["taskset", "-c", ",".join(map(str, cores)), *command]


def seconds_each(job: Job, commands: list[Command]) -> float:
    """Run the commands side by side; return the wall time for each."""
    start = time.perf_counter()
    with ThreadPoolExecutor(len(commands)) as pool:
        list(pool.map(job.run, commands))
    return (time.perf_counter() - start) / len(commands)


def speed_ups(job: Job, command: Command, runs: int) -> tuple[float, float]:
    """Return that of dunlin's threads and that of separate runs."""
    cores = sorted(os.sched_getaffinity(0))
    separate = [pinned([core], command) for core in cores]
    if job.check(command)[1] != job.check(separate[-1])[1]:
        raise SystemExit(f"cores: the output of {job.workload.name} depends on the cores")
    plans = [separate[-1:], [pinned(cores, command)], separate]
    rounds = [[seconds_each(job, plan) for plan in plans] for _ in range(runs)]
    one, threaded, side_by_side = map(min, zip(*rounds))
    return one / threaded, one / side_by_side


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", required=True, type=os.path.abspath, help="the dunlin binary")
    parser.add_argument("--only", default="", help="a regex for the names of the workloads to run")
    parser.add_argument("--runs", type=positive, default=10)
    args = parser.parse_args()
    workloads = load_workloads([Path(__file__).parent / "workloads.toml"], None, args.only)
    # Runs side by side would write over each other's files.
    if not (workloads := [workload for workload in workloads if not workload.writes]):
        parser.error(f"no workload that only prints matches {args.only}")

    print("| Workload | dunlin | Machine |\n| --- | ---: | ---: |")
    rows = []
    for workload in workloads:
        job = Job(workload, bench_data.ensure([*workload.args, workload.pipe], seed=1, scale=1))
        rows.append(speed_ups(job, workload.commands(args.bin)["dunlin"], args.runs))
        print(f"| {workload.name} | {rows[-1][0]:.2f} | {rows[-1][1]:.2f} |", flush=True)
    own, machine = map(statistics.geometric_mean, zip(*rows))
    print(f"| geometric mean | {own:.2f} | {machine:.2f} |")


if __name__ == "__main__":
    main()
