"""Runs one workload under each program, checks the output, and measures time or memory."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from bench_results import CLASSIC, PEERS

ENV = {**os.environ, "LANG": "C.UTF-8", "LC_ALL": "C.UTF-8", "DUNLIN_HAND_OVER": "0"}
STARTS = 100

Command = list[str]


@dataclass(frozen=True)
class Workload:
    """A [[workload]] table. workloads.toml describes the keys."""

    name: str
    kind: str
    args: list[str]
    perl: list[str] = field(default_factory=list)
    peers: list[str] = field(default_factory=list)
    tools: dict[str, list[str]] = field(default_factory=dict)
    pipe: str = ""
    writes: str = ""
    unordered: bool = False

    def commands(self, binary: str | None) -> dict[str, Command]:
        peers = self.tools or {peer: self.perl or self.args for peer in self.peers or PEERS[self.kind]}
        found = {peer: [path, *args] for peer, args in peers.items() if (path := shutil.which(peer))}
        if (reference := next(iter(peers))) not in found:
            raise SystemExit(f"bench: cannot find {reference}")
        if binary:
            found["dunlin"] = [binary, *([] if self.kind in ("dunlin", "data") else [f"--{self.kind}"]), *self.args]
        return found


@dataclass(frozen=True)
class Job:
    """A workload with the folder that holds its input."""

    workload: Workload
    data: Path

    def written(self) -> list[Path]:
        return sorted(self.data.glob(self.workload.writes)) if self.workload.writes else []

    def run(self, command: Command, out: IO[bytes] | int = subprocess.DEVNULL) -> tuple[float, int]:
        """Run once; return the seconds and the exit status."""
        for old in self.written():
            old.unlink()
        start = time.perf_counter()
        if self.workload.pipe:
            with subprocess.Popen(["cat", self.workload.pipe], cwd=self.data, stdout=subprocess.PIPE) as feeder:
                status = self.call(command, feeder.stdout, out)
        else:
            status = self.call(command, subprocess.DEVNULL, out)
        return time.perf_counter() - start, status

    def call(self, command: Command, source: IO[bytes] | int | None, out: IO[bytes] | int) -> int:
        return subprocess.call(command, cwd=self.data, env=ENV, stdin=source, stdout=out, stderr=subprocess.DEVNULL)

    def check(self, command: Command) -> tuple[float, tuple[int, bytes]]:
        """Run once; return the seconds, and the status with a digest of all that the program wrote."""
        with tempfile.TemporaryFile() as out:
            seconds, status = self.run(command, out)
            out.seek(0)
            total = hashlib.sha256(b"".join(sorted(out)) if self.workload.unordered else out.read())
        for path in self.written():
            total.update(path.name.encode() + path.read_bytes())
        return seconds, (status, total.digest())

    def seconds(self, command: Command) -> float:
        return self.run(command)[0]

    def start_up_milliseconds(self, command: Command) -> float:
        return 1000 * min(self.seconds(command) for _ in range(STARTS))

    def peak_megabytes(self, command: Command) -> float:
        # A direct child's peak would include this interpreter's own memory, so GNU time is put between.
        with tempfile.NamedTemporaryFile("r") as report:
            self.run(["/usr/bin/time", "-f", "%M", "-o", report.name, *command])
            return int(report.read().split()[-1]) * 1024 / 1e6


Gauge = Callable[[Job, Command], float]


def measure(job: Job, binary: str | None, gauge: Gauge, runs: int) -> dict[str, float | None]:
    """Return each program's least figure, or None where its output is wrong."""
    programs = job.workload.commands(binary)
    checks = {name: job.check(command) for name, command in programs.items()}
    reference = next(iter(checks.values()))[1]
    if reference[0] != 0:
        raise SystemExit(f"bench: the reference fails on {job.workload.name}")
    first = {name: seconds for name, (seconds, outcome) in checks.items() if outcome == reference}
    figures: dict[str, list[float]] = {name: [] for name in first}
    contenders = list(first)
    if gauge is Job.seconds:
        figures = {name: [seconds] for name, seconds in first.items()}
        hopeless = 2 * min(seconds for name, seconds in first.items() if name in CLASSIC)
        contenders = [name for name, seconds in first.items() if name == "dunlin" or seconds < hopeless]
    for name in contenders * runs:
        figures[name].append(gauge(job, programs[name]))
    return {name: min(figures[name]) if name in figures else None for name in programs}
