#!/usr/bin/env python3
"""Turn the --json results of bench.py into Markdown tables, and the times into an SVG bar chart."""

import argparse
import json
import math
from collections.abc import Iterator
from html import escape
from pathlib import Path

from bench_results import CLASSIC, PEERS, Result, by_kind, summary

FULL_NAMES = {"sed": "GNU sed", "perl": "Perl", "mlr": "Miller"}

# The chart has no background, and its colours have enough contrast on both white and black.
INK, WIN, LOSS = "#768390", "#2f81f7", "#d1742f"
WIDTH, LEFT, RIGHT, ROW = 720, 130, 56, 20


def baseline(results: list[Result]) -> str:
    names = [FULL_NAMES.get(name, name) for name in CLASSIC if any(name in result.figures for result in results)]
    return names[0] if len(names) == 1 else f"the better of {' and '.join(names)}"


def table(kind: str, results: list[Result]) -> Iterator[str]:
    programs = [name for name in ["dunlin", *PEERS[kind]] if any(name in result.figures for result in results)]
    yield f"| Workload ({results[0].unit}) | {' | '.join(programs)} | vs classic | vs best |"
    yield "| --- |" + " ---: |" * (len(programs) + 2)
    for result in results:
        ratios = [result.ratio(classic_only=True), result.ratio(classic_only=False)]
        cells = [figure_cell(result, name) for name in programs] + [f"{ratio:.2f}" if ratio else "" for ratio in ratios]
        yield f"| {result.name} | {' | '.join(cells)} |"
    yield ""
    yield f"Against {baseline(results)}: {summary(results, classic_only=True)}."
    yield ""


def figure_cell(result: Result, program: str) -> str:
    figure = result.figures.get(program)
    if figure is None:
        return "wrong" if program in result.figures else ""
    text = f"{figure:.3f}" if result.unit == "s" else f"{figure:.2f}"
    return f"**{text}**" if figure == min(filter(None, result.figures.values())) else text


def label(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y + 14}" {style}>{escape(text)}</text>'


def panel(kind: str, results: list[Result], top: int) -> Iterator[str]:
    """Draw one kind, on a scale of its own: a heading, a bar for each workload, and a line at the peer's speed."""
    bars = sorted(((result.ratio(classic_only=True) or 0, result.name) for result in results), reverse=True)
    scale = (WIDTH - LEFT - RIGHT) / max(2, math.ceil(bars[0][0]))
    heading = f"{kind}: times as fast as {baseline(results)} ({summary(results, classic_only=True)})"
    yield label(8, top, heading, 'font-weight="600"')
    for row, (ratio, name) in enumerate(bars, 1):
        y, length, colour = top + row * ROW, ratio * scale, WIN if ratio >= 1 else LOSS
        yield label(LEFT - 8, y, name, 'text-anchor="end"')
        yield f'<rect x="{LEFT}" y="{y + 3}" width="{length:.1f}" height="14" rx="2" fill="{colour}"/>'
        yield label(LEFT + max(length, scale) + 6, y, f"{ratio:.1f}×" if ratio else "wrong output")
    yield f'<path d="M{LEFT + scale:.1f} {top + ROW}v{len(bars) * ROW}" stroke="{INK}" stroke-dasharray="3 3"/>'
    yield label(LEFT + scale, top + (len(bars) + 1) * ROW, "1×", 'text-anchor="middle"')


def chart(results: list[Result]) -> str:
    shapes: list[str] = []
    height = 4
    for kind, group in by_kind(results).items():
        shapes += panel(kind, group, height)
        height += (len(group) + 2) * ROW + 8
    opening = (f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" role="img" '
               f'viewBox="0 0 {WIDTH} {height}" font-family="system-ui, sans-serif" font-size="13" fill="{INK}">')
    return "\n".join([opening, "<title>The speed of dunlin over that of its peers</title>", *shapes, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="+", help="files written by bench.py --json")
    parser.add_argument("--svg", type=Path, help="write the chart here")
    args = parser.parse_args()
    results = [Result(**row) for file in args.results for row in json.loads(file.read_text())]
    for unit in dict.fromkeys(result.unit for result in results):
        for kind, group in by_kind([result for result in results if result.unit == unit]).items():
            print(*table(kind, group), sep="\n")
    if args.svg:
        timed = [result for result in results if result.unit == "s" and "dunlin" in result.figures]
        args.svg.write_text(chart(timed), encoding="utf-8")


if __name__ == "__main__":
    main()
