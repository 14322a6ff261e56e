#!/usr/bin/env python3
"""Searches for texts that are slow to compress, and times them against as much English.

Each family of texts is drawn several times with random settings. A draw is named by its family and its seed,
so `--only copies --seeds 7` makes the same text again.
"""

import argparse
import math
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import alternate, parse_and_use_bwz, table


def scale(rng: random.Random, low: int, high: int) -> int:
    """A number between the two, with each order of magnitude equally likely."""
    return round(low * math.pow(high / low, rng.random()))


def letters(rng: random.Random, size: int, alphabet: int) -> bytes:
    return rng.randbytes(size).translate(bytes((97 + byte % alphabet) % 256 for byte in range(256)))


def filled(unit: bytes, size: int) -> bytes:
    return (unit * (size // len(unit) + 1))[:size]


def with_defects(rng: random.Random, text: bytes, count: int) -> bytes:
    edited = bytearray(text)
    for _ in range(count):
        edited[rng.randrange(len(text))] = text[rng.randrange(len(text))]
    return bytes(edited)


def pieces(size: int, piece: Callable[[], bytes]) -> bytes:
    text = bytearray()
    while len(text) < size:
        text += piece()
    return bytes(text[:size])


def copies(rng: random.Random, size: int) -> bytes:
    """Near copies over a small alphabet."""
    unit = letters(rng, size // scale(rng, 4, 4000), scale(rng, 2, 20))
    return with_defects(rng, filled(unit, size), scale(rng, 10, 300_000))


def periods(rng: random.Random, size: int) -> bytes:
    """A short period with defects."""
    unit = letters(rng, scale(rng, 2, 5000), scale(rng, 2, 256))
    return with_defects(rng, filled(unit, size), scale(rng, 10, 300_000))


def lines(rng: random.Random, size: int) -> bytes:
    """A few lines, each repeated many times in a row."""
    width, alphabet, most = scale(rng, 4, 1000), scale(rng, 2, 26), scale(rng, 4, 10_000)
    known = [letters(rng, rng.randint(2, width), alphabet) + b"\n" for _ in range(scale(rng, 2, 5000))]
    return pieces(size, lambda: rng.choice(known) * rng.randint(1, most))


def morphic(rng: random.Random, size: int) -> bytes:
    """Repeats of every length, as in a Fibonacci word, but from long random words."""
    words = [letters(rng, scale(rng, 1, 3000), scale(rng, 2, 256)) for _ in range(3)]
    while len(words[-1]) < size:
        words.append(words[-1] + words[-rng.randint(2, 3)])
    return with_defects(rng, words[-1][:size], scale(rng, 1, 10_000))


def numbers(rng: random.Random, size: int) -> bytes:
    """A table of random numbers, perhaps sorted by its first column, which makes bwz try several methods."""
    limits = [scale(rng, 10, 10**12) for _ in range(rng.randint(1, 8))]
    is_sorted, key = rng.random() < 0.5, 10**9

    def row() -> bytes:
        nonlocal key
        key = key + rng.randrange(50) if is_sorted else rng.randrange(10**9)
        return b",".join(b"%d" % field for field in [key, *map(rng.randrange, limits)]) + b"\n"

    return pieces(size, row)


def patches(rng: random.Random, size: int) -> bytes:
    """Short stretches of noise, samples and wrapped lines, each of which may get a trial of a filter."""
    stretch = scale(rng, 16 << 10, 1 << 20)

    def patch() -> bytes:
        width, step = rng.randint(1, 4), rng.randrange(1, 300)
        ramp = b"".join((at * step % 256**width).to_bytes(width, "little") for at in range(2000))
        wrapped = b"".join(letters(rng, 20 * width, 4) + b"\n" for _ in range(stretch // (20 * width)))
        return rng.choice([rng.randbytes(stretch), with_defects(rng, filled(ramp, stretch), stretch // 50), wrapped])

    return pieces(size, patch)


FAMILIES = {family.__name__: family for family in [copies, periods, lines, morphic, numbers, patches]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("english", type=Path, help="the corpus's file of that name")
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(8))
    parser.add_argument("--size", type=int, default=32 << 20)
    parser.add_argument("--rounds", type=int, default=1)
    args = parse_and_use_bwz(parser)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "english").write_bytes(args.english.read_bytes()[: args.size])
        for family in args.only:
            ratios = {}
            for seed in args.seeds:
                (folder / "text").write_bytes(FAMILIES[family](random.Random(seed), args.size))
                ratios[seed] = alternate(["bwz -T2 -c english", "bwz -T2 -c text"], folder, args.rounds)[1].ratio
            worst = max(ratios, key=ratios.__getitem__)
            rows.append([family, f"{min(ratios.values()):.1f}", f"{ratios[worst]:.1f}", str(worst)])
    table("Compressing hard texts, over English", ["Family", "Best", "Worst", "Its seed"], rows)


if __name__ == "__main__":
    main()
