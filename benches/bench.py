#!/usr/bin/env python3
"""Measure dunlin beside its peers, whole process, in one run. It needs Python 3.11.

The classic peers are gawk, mawk, GNU sed and perl. The newer ones run if they are on PATH:
    CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 RUSTFLAGS=-Ctarget-cpu=native \\
        cargo install frawk --locked --no-default-features --features use_jemalloc,allow_avx2
    cargo install awkrs --locked
    cargo install sed --locked --root DIR      and link DIR/bin/sed as uu-sed
Workloads of the kind "data" name their own: Miller, jq and seqkit, which count as classic, and DuckDB.
gawk, GNU sed, perl or the first of those is the reference:
a program whose output differs is marked WRONG and not ranked.
Programs take turns, and each figure is the least of --runs runs, under LANG=C.UTF-8;
a peer that takes twice as long as the fastest classic one is timed only once.
"vs best" is the best right peer's figure over dunlin's, and "vs classic" the best classic peer's.
Above 1 dunlin wins.
"""

import argparse
import dataclasses
import json
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import bench_data
from bench_measure import Gauge, Job, Workload, measure
from bench_results import PEERS, REQUIRED, Result, by_kind, summary

# What can be measured: how, in which unit, and on which file of workloads unless another is given.
SUBJECTS: dict[str, tuple[Gauge, str, str]] = {
    "time": (Job.seconds, "s", "workloads.toml"),
    "start-up": (Job.start_up_milliseconds, "ms", "start_up_workloads.toml"),
    "memory": (Job.peak_megabytes, "MB", "memory_workloads.toml"),
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", help="the dunlin binary; without it only the peers run")
    parser.add_argument("--measure", choices=SUBJECTS, default="time", help="memory needs GNU time (default time)")
    parser.add_argument("--workloads", type=Path, nargs="+", help="other files, such as benches/more_workloads.toml")
    parser.add_argument("--kind", choices=PEERS)
    parser.add_argument("--only", default="", help="a regex for the names of the workloads to run")
    parser.add_argument("--cores", type=positive, default=1, help="cores that every program may use (default 1)")
    parser.add_argument("--runs", type=positive, default=3)
    parser.add_argument("--scale", type=float, default=1, help="input size; 1 is about 100 MB a file")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--json", type=Path, help="also write the figures here, for report.py")
    return parser.parse_args()


def load_workloads(files: list[Path], kind: str | None, only: str) -> list[Workload]:
    tables = [table for file in files for table in tomllib.loads(file.read_text(encoding="utf-8"))["workload"]]
    return [Workload(**table) for table in tables if re.search(only, table["name"]) and kind in (None, table["kind"])]


def describe(result: Result) -> str:
    cells = [f"{name} {f'{figure:6.3f}' if figure else ' WRONG'}" for name, figure in result.figures.items()]
    if result.figures.get("dunlin"):
        best, classic = result.ratio(classic_only=False), result.ratio(classic_only=True)
        cells += [f"vs best {best:.2f}", f"vs classic {classic:.2f}"]
    return f"{result.name:16} ({result.unit})  {'  '.join(cells)}"


def main() -> str | None:
    args = parse_arguments()
    gauge, unit, default_file = SUBJECTS[args.measure]
    binary = args.bin and os.path.abspath(args.bin)
    needed = [*REQUIRED, binary, args.measure == "memory" and "/usr/bin/time"]
    if missing := [program for program in needed if program and not shutil.which(program)]:
        return f"bench: cannot find {', '.join(missing)}"
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-args.cores:])

    results = []
    for workload in load_workloads(args.workloads or [Path(__file__).parent / default_file], args.kind, args.only):
        job = Job(workload, bench_data.ensure([*workload.args, workload.pipe], args.seed, args.scale))
        results.append(Result(workload.name, workload.kind, unit, measure(job, binary, gauge, args.runs)))
        print(describe(results[-1]), flush=True)
    if binary:
        for kind, group in by_kind(results).items():
            best, classic = summary(group, classic_only=False), summary(group, classic_only=True)
            print(f"{kind}: vs best {best}; vs classic {classic}")
    if args.json:
        args.json.write_text(json.dumps([dataclasses.asdict(result) for result in results], indent=1))
    wrong = [result.name for result in results if binary and not result.figures["dunlin"]]
    return f"wrong output: {', '.join(wrong)}" if wrong else None


if __name__ == "__main__":
    sys.exit(main())
