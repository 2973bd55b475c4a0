"""Seeded inputs for the benchmark. Each maker yields the lines of one file."""

import itertools
import json
import random
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path


def vocabulary(rng: random.Random, size: int) -> list[str]:
    letters = "eeeeettttaaaooiinnsshhrrddllcumwfgypbvk"
    return ["".join(rng.choices(letters, k=rng.randint(2, 9))) for _ in range(size)]


def zipf(size: int) -> list[float]:
    return list(itertools.accumulate(1 / rank for rank in range(1, size + 1)))


def table(rng: random.Random, count: int) -> Iterator[str]:
    words = vocabulary(rng, 500)
    for _ in range(count):
        line = (f"ENST{rng.randrange(10**6):06} {rng.randrange(1, 10**6)} {rng.choice(words)} "
                f"{rng.randint(1, 25)} {rng.randrange(4000) / 4:.2f}")
        yield line
        if rng.random() < 0.1:
            yield line


def keys(rng: random.Random, count: int) -> Iterator[str]:
    return (f"ENST{rng.randrange(10**6):06}" for _ in range(count))


def access_log(rng: random.Random, count: int) -> Iterator[str]:
    hosts = [f"10.{rng.randrange(256)}.{rng.randrange(256)}.{rng.randrange(256)}" for _ in range(50_000)]
    words = vocabulary(rng, 2000) + ["checkout"] * 50
    agents = ["Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101", "curl/8.5.0", "Mozilla/5.0 (Macintosh) Safari/605.1"]
    for host in rng.choices(hosts, cum_weights=zipf(len(hosts)), k=count):
        tail = rng.choice([".png", ".css", ".js", ".html", "", f"?id={rng.randrange(10**6)}"])
        when = f"{rng.randint(1, 28):02}/Mar/2026:{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}"
        yield (f'{host} - - [{when} +0000] "{rng.choice(["GET"] * 4 + ["POST"])} '
               f'/{rng.choice(words)}/{rng.choice(words)}{tail} HTTP/1.1" '
               f'{rng.choice([200] * 12 + [301, 404, 500, 503])} {rng.randrange(20_000)} "-" "{rng.choice(agents)}"')


def prose(rng: random.Random, count: int) -> Iterator[str]:
    words = [word.capitalize() if rng.random() < 0.1 else word for word in vocabulary(rng, 60_000)]
    words[300::400] = [word + "é" for word in words[300::400]]
    weights = zipf(len(words))
    for number in range(count):
        if number % 100 == 0:
            yield f"CHAPTER {number // 100}"
        yield " ".join(rng.choices(words, cum_weights=weights, k=rng.randint(4, 16)))
        if number % 100 == 99:
            yield "END"


def orders(rng: random.Random, count: int) -> Iterator[str]:
    words = vocabulary(rng, 3000)
    for number in range(count):
        yield (f"{number},2026-{rng.randint(1, 12):02}-{rng.randint(1, 28):02},{rng.choice(words)},"
               f"{rng.choice(words)} {rng.choice(words)},{rng.randint(1, 40)},{rng.randrange(10**5) / 100}")


def dna(rng: random.Random, count: int) -> Iterator[str]:
    return ("".join(rng.choices("ACGT", k=120)) for _ in range(count))


def fasta(rng: random.Random, count: int) -> Iterator[str]:
    for number in range(count):
        yield f">seq{number} sample={rng.randrange(50)}"
        bases = "".join(rng.choices("ACGT", k=rng.randint(100, 900)))
        yield from (bases[start:start + 60] for start in range(0, len(bases), 60))


def fastq(rng: random.Random, count: int) -> Iterator[str]:
    for number in range(count):
        length = rng.randint(50, 100)
        yield f"@read{number} lane:{rng.randint(1, 8)}"
        yield "".join(rng.choices("ACGTN", weights=[50, 50, 50, 50, 1], k=length))
        yield "+"
        yield "".join(rng.choices("#5:?ABCDEFGHI", k=length))


def genes(rng: random.Random, count: int) -> Iterator[str]:
    for _ in range(count):
        start = rng.randrange(10**8)
        yield (f"chr{rng.randint(1, 22)}\t{rng.choice(['gene', 'exon', 'exon', 'CDS'])}\t{start}\t"
               f"{start + rng.randrange(5000)}\t{rng.random():.4f}\t{rng.choice('+-')}\t"
               f"gene_id G{rng.randrange(20_000)}; level {rng.randint(1, 3)}")


def quoted_orders(rng: random.Random, count: int) -> Iterator[str]:
    words = vocabulary(rng, 3000)
    yield "id,customer,note,quantity,price"
    for number in range(count):
        first, second = rng.choices(words, k=2)
        note = rng.choice([first, f'"{first}, {second}"', f'"{first} ""{second}"""'])
        yield f"{number},{rng.choice(words)},{note},{rng.randint(1, 40)},{rng.randrange(10**5) / 100}"


def distinct(rng: random.Random, count: int) -> Iterator[str]:
    return (f"user{number:08} {rng.getrandbits(64):016x}" for number in range(count))


def events(rng: random.Random, count: int) -> Iterator[str]:
    words = vocabulary(rng, 2000)
    for number in range(count):
        text = " ".join(rng.choices(words, k=rng.randint(3, 12))) + rng.choice(["", "", "", ' "again"', "\ttwice"])
        event = {"time": 1_770_000_000 + number, "level": rng.choice(["info"] * 12 + ["warn", "error"]),
                 "service": words[rng.randrange(40)], "message": text,
                 "request": {"path": f"/{rng.choice(words)}", "status": rng.choice([200] * 9 + [404, 500])},
                 "tags": rng.sample(words[:20], rng.randint(0, 3)), "ms": rng.randrange(3000)}
        yield json.dumps(event, separators=(",", ":"))


def sales(rng: random.Random, count: int) -> Iterator[str]:
    words = vocabulary(rng, 3000)
    yield "id,day,city,note,units,cents"
    for number in range(count):
        note = rng.choice(['{} {}', '"{}, {}"', '"{} ""{}"""']).format(*rng.choices(words, k=2))
        yield (f"{number},2026-{rng.randint(1, 12):02}-{rng.randint(1, 28):02},{words[rng.randrange(300)]},"
               f"{note},{rng.randint(1, 40)},{rng.randrange(10**5)}")


def uneven_reads(rng: random.Random, count: int) -> Iterator[str]:
    bases, scores = "".join(rng.choices("ACGT", k=10**6)), "".join(rng.choices("#5?@FFII", k=10**6))
    for number in range(count):
        at, size = rng.randrange(10**6 - 150), rng.randint(60, 150)
        yield f"@read{number}\n{bases[at:at + size]}\n+\n{scores[at:at + size]}"


def stations(rng: random.Random, count: int) -> Iterator[str]:
    names = [word.capitalize() for word in vocabulary(rng, 400)]
    return (f"{name};{rng.gauss(12, 15):.1f}" for name in rng.choices(names, k=count))


FILES: dict[str, tuple[Callable[[random.Random, int], Iterator[str]], int]] = {
    "table.txt": (table, 2_500_000),
    "reads.txt": (table, 150_000),
    "keys.txt": (keys, 10_000),
    "access.log": (access_log, 800_000),
    "prose.txt": (prose, 600_000),
    "orders.csv": (orders, 1_500_000),
    "dna.txt": (dna, 80_000),
    "genome.fa": (fasta, 200_000),
    "reads.fq": (fastq, 600_000),
    "genes.tsv": (genes, 1_500_000),
    "quoted.csv": (quoted_orders, 600_000),
    "distinct.txt": (distinct, 2_000_000),
    "stations.txt": (stations, 5_000_000),
    "events.jsonl": (events, 500_000),
    "sales.csv": (sales, 1_500_000),
    "reads.fastq": (uneven_reads, 400_000),
}


def ensure(words: Iterable[str], seed: int, scale: float) -> Path:
    """Return the folder of inputs, after writing those that `words` name and that it lacks."""
    folder = Path(tempfile.gettempdir(), f"dunlin-bench-{seed}-{scale:g}")
    folder.mkdir(exist_ok=True)
    for name in FILES.keys() & words:
        if not (folder / name).exists():
            maker, count = FILES[name]
            partial = folder / f"{name}.partial"
            with partial.open("w", encoding="utf-8") as out:
                out.writelines(f"{line}\n" for line in maker(random.Random(f"{seed}{name}"), int(count * scale)))
            partial.rename(folder / name)
    return folder
