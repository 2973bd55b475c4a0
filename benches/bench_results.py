"""What the benchmark finds for one workload, and how that compares dunlin with its peers."""

import statistics
from dataclasses import dataclass

# The first peer that runs a workload is the reference for the right output.
PEERS = {
    "awk": ["gawk", "mawk", "frawk", "awkrs"],
    "sed": ["sed", "uu-sed"],
    "perl": ["perl"],
    "dunlin": ["perl"],
    "data": ["mlr", "jq", "seqkit", "duckdb"],
}
REQUIRED = ["gawk", "mawk", "sed", "perl"]
CLASSIC = [*REQUIRED, "mlr", "jq", "seqkit"]


@dataclass(frozen=True)
class Result:
    name: str
    kind: str
    unit: str
    figures: dict[str, float | None]  # for each program; None where its output is wrong

    def ratio(self, classic_only: bool) -> float | None:
        """Return the best right peer's figure over dunlin's, so that above 1 dunlin wins."""
        own = self.figures.get("dunlin")
        rivals = CLASSIC if classic_only else PEERS[self.kind]
        peers = [figure for name in rivals if (figure := self.figures.get(name))]
        return min(peers) / own if own and peers else None


def by_kind(results: list[Result]) -> dict[str, list[Result]]:
    return {kind: group for kind in PEERS if (group := [result for result in results if result.kind == kind])}


def summary(results: list[Result], classic_only: bool) -> str:
    ratios = [ratio for result in results if (ratio := result.ratio(classic_only))]
    return f"geometric mean {statistics.geometric_mean(ratios):.2f}, worst {min(ratios):.2f}" if ratios else "none"
