#!/usr/bin/env python3
"""Writes the generated samples in this folder. They are seeded, so every run gives the same bytes."""

import random
import struct
from pathlib import Path

HERE = Path(__file__).parent


def server_log(rng: random.Random) -> bytes:
    paths = ["/", "/login", "/api/orders", "/api/orders/export", "/static/app.js", "/health"]
    faults = ["connection refused", "upstream timeout", "disk quota exceeded"]
    lines: list[str] = []
    second = 0
    for _ in range(3000):
        second += rng.randrange(12)
        stamp = f"2025-03-01T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z"
        request = f"{rng.choice(['GET', 'GET', 'POST'])} {rng.choice(paths)} client=192.0.2.{rng.randrange(40)}"
        if rng.randrange(150) == 0:
            lines.append(f"{stamp} ERROR {request} status=502 cause={rng.choice(faults)}\n")
        else:
            lines.append(f"{stamp} INFO {request} status=200 ms={rng.randrange(3, 90)}\n")
    return "".join(lines).encode()


def genomes(rng: random.Random) -> bytes:
    """Three strains of one made-up genome, wrapped at 60 columns."""
    bases = rng.choices("ACGT", k=8000)
    bases[3000:3000] = "CAG" * 25 + "GGATCCGAATTCGGATCC"
    lines: list[str] = []
    for strain in range(1, 4):
        for _ in range(25):
            at = rng.randrange(len(bases))
            bases[at : at + rng.randrange(3)] = rng.choices("ACGT", k=rng.randrange(3))
        lines.append(f">strain{strain} simulated")
        lines += ["".join(bases[at : at + 60]) for at in range(0, len(bases), 60)]
    return "".join(line + "\n" for line in lines).encode()


def machine_code(rng: random.Random) -> bytes:
    """Bytes shaped like x86-64 code: a few instructions, and calls to a few functions."""
    instructions = [b"\x48\x89\xc7", b"\x31\xc0", b"\x48\x83\xc4\x08", b"\x5b\xc3", b"\x85\xc0\x74\x0a"]
    functions = [rng.randrange(20_000) for _ in range(30)]
    code = bytearray()
    while len(code) < 20_000:
        code += b"".join(rng.choices(instructions, k=rng.randrange(1, 5)))
        code += b"\xe8" + struct.pack("<i", rng.choice(functions) - len(code) - 5)
    return bytes(code)


if __name__ == "__main__":
    for name, make in [("server.log", server_log), ("genomes.fa", genomes), ("calls.bin", machine_code)]:
        (HERE / name).write_bytes(make(random.Random(name)))
