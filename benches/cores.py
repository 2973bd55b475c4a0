#!/usr/bin/env python3
"""Print a Markdown table of how much sooner dunlin finishes on all cores than on one. It needs Python 3.11.

"Machine" is the same ratio for separate one-core runs side by side, which share nothing: what the hardware gives.
"Share" is the first over the second.
"""

import argparse
import os
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bench_data
from bench import load_workloads, positive
from bench_measure import Command, Job, Workload

SETS = {
    "ten": "^(project|sum|filter|group-by|word-count|gsub|printf|set-field|sed-groups|edit-field)$",
    "four": "^(group-by|word-count|stations|fan-out)$",
}


def pinned(cores: list[int], command: Command) -> Command:
    return ["taskset", "-c", ",".join(map(str, cores)), *command]


def in_own_folder(job: Job, folder: Path) -> Job:
    """Runs side by side would write over each other's files, so each gets a folder with links to the input."""
    folder.mkdir()
    for name in bench_data.FILES.keys() & {*job.workload.args, job.workload.pipe}:
        (folder / name).symlink_to(job.data / name)
    return Job(job.workload, folder)


def seconds_each(runs: list[tuple[Job, Command]]) -> float:
    """Run the commands side by side; return the wall time for each."""
    for old in (path for job, _ in runs for path in job.written()):
        old.unlink()
    start = time.perf_counter()
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(Job.run, *zip(*runs)))
    return (time.perf_counter() - start) / len(runs)


def speed_ups(job: Job, command: Command, runs: int) -> tuple[float, float]:
    """Return that of dunlin's threads and that of separate runs."""
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as scratch:
        separate = [(in_own_folder(job, Path(scratch, str(core))), pinned([core], command)) for core in cores]
        job, alone = separate[-1]
        if job.check(command)[1] != job.check(alone)[1]:
            raise SystemExit(f"cores: the output of {job.workload.name} depends on the cores")
        plans = [[(job, alone)], [(job, pinned(cores, command))], separate]
        rounds = [[seconds_each(plan) for plan in plans] for _ in range(runs)]
    one, threaded, side_by_side = map(min, zip(*rounds))
    return one / threaded, one / side_by_side


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", required=True, type=os.path.abspath, help="the dunlin binary")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", default="", help="a regex for the names of the workloads to run")
    choice.add_argument("--set", choices=SETS, help="the ten of docs/performance.md, or the four that are hardest")
    parser.add_argument("--runs", type=positive, default=10)
    parser.add_argument("--scale", type=float, default=1, help="input size; 1 is about 100 MB a file")
    return parser


def chosen_jobs(args: argparse.Namespace) -> list[Job]:
    def job(workload: Workload) -> Job:
        return Job(workload, bench_data.ensure([*workload.args, workload.pipe], seed=1, scale=args.scale))

    files = [Path(__file__).parent / name for name in ("workloads.toml", "thread_workloads.toml")]
    if not (workloads := load_workloads(files, None, SETS.get(args.set, args.only))):
        raise SystemExit(f"no workload matches {args.only}")
    return [job(workload) for workload in workloads]


def main() -> None:
    def show(name: str, own: float, machine: float) -> None:
        print(f"| {name} | {own:.2f} | {machine:.2f} | {own / machine:.2f} |", flush=True)

    args = make_parser(__doc__).parse_args()
    jobs, rows = chosen_jobs(args), []
    print("| Workload | dunlin | Machine | Share |\n| --- | ---: | ---: | ---: |")
    for job in jobs:
        rows.append(speed_ups(job, job.workload.commands(args.bin)["dunlin"], args.runs))
        show(job.workload.name, *rows[-1])
    show("geometric mean", *map(statistics.geometric_mean, zip(*rows)))


if __name__ == "__main__":
    main()
