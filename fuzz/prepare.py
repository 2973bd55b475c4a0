"""Fills fuzz/corpus with seeds made from tests/cases, in the layout that `Sample` in lib.rs reads."""

import bz2
import gzip
import hashlib
import lzma
import re
import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path

FUZZ = Path(__file__).parent
LANGUAGE_OF = {"awk": ["awk", "dunlin"], "gawk": ["awk"], "dunlin": ["dunlin"], "sed": ["sed"]}
TOTALS = b"records 2 fa%20b\ntotal n n2.0\ntotal by sa sb n1\ntotal seen sa l1 l2 fb m1 sk u\ntotal text sa\nend 6\n"
# A sample of each format, in the order of the target `records`.
RECORDS = [
    b'{"a":{"b":[1,2.5]},"s":"x\\n"}\n\n',
    b'[{"a": [1,\n 2]}, {"a": null}]\n',
    b'a=1 b="x \\"y" c\n',
    b"@r x\nAC\nG\n+\n@I\nI\n>s\nAC\n",
    b'a,b\n1,"x\ny"\n\n',
]

Seed = tuple[str, list[bytes]]


def scripts(command: str) -> Iterator[tuple[str, str]]:
    """The tool and the script of each call in a command line: its first word that is no flag or assignment."""
    try:
        words = shlex.split(command)
    except ValueError:
        return
    for at, tool in enumerate(words):
        script = next((word for word in words[at + 1 :] if not re.match(r"-|\w+=\S*$", word)), None)
        if tool in LANGUAGE_OF and script:
            yield tool, script


def seeds_of(command: str, stdin: bytes) -> Iterator[Seed]:
    """Whole scripts, and the regexes, formats, templates and tables in them."""
    text = [stdin] if stdin else []
    for tool, script in scripts(command):
        if "--perl" in command:
            yield "perl", [script.encode(), *text]
            continue
        yield from ((target, [script.encode(), *text]) for target in LANGUAGE_OF[tool])
        yield from (("regex", [regex.encode(), *text]) for regex in re.findall(r"/((?:\\.|[^/\n])+)/", script))
        yield from (("printf", [form.encode(), b"12.5", b"-3"]) for form in re.findall(r'"([^"]*%[^"]*)"', script))
        yield from (("unpack", [form.encode(), *text]) for form in re.findall(r'unpack\("([^"]*)"', script))
    if re.search(r"--o?[ct]sv", command):
        compressed = [gzip.compress(stdin, mtime=0), bz2.compress(stdin, 1), lzma.compress(stdin, preset=0)]
        forms = [stdin, *compressed, stdin.decode(errors="replace").encode("utf-16")]
        yield from (("csv", [form]) for form in forms)


def save(target: str, pieces: list[bytes], switches: int = 0) -> None:
    """Writes one seed, named by its content."""
    seed = bytes([switches]) + b"\x01".join(pieces)
    folder = FUZZ / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


def main() -> None:
    """Writes every seed."""
    for path in (FUZZ.parent / "tests" / "cases").glob("*.toml"):
        for case in tomllib.loads(path.read_text())["case"]:
            for target, pieces in seeds_of(case["run"], case.get("stdin", "").encode()[:300]):
                save(target, pieces)
            for name, script in case.get("files", {}).items():
                if name.endswith(".pl"):
                    save("perl", [script.encode()])
    for choice, text in enumerate(RECORDS):
        for switches in range(16):
            save("records", [bytes([choice]) + text * 3], switches)
    for switches in (2, 6):
        save("time", [b"2026-03-01T10:00:00+0100", b"%FT%T%z"], switches)
    save("merge", [TOTALS])
    save("merge", [b"a b c\nd e\na b\n"], switches=1)


if __name__ == "__main__":
    main()
