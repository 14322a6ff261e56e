"""The chart of size against speed, as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

WIDTH, HEIGHT, LEFT, TOP, GAP = 390, 300, 60, 40, 30
OURS, THEIRS = "#c2410c", "#475569"


@dataclass
class Point:
    name: str
    megabytes: float
    # Megabytes of original a second, compressing and decompressing.
    speeds: tuple[float, float]


def text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {style}>{words}</text>'


def panel(points: Sequence[Point], side: int) -> list[str]:
    left = LEFT + side * (WIDTH + GAP)
    low = math.log(min(point.speeds[side] for point in points) / 1.3)
    high = math.log(max(point.speeds[side] for point in points) * 2.4)
    least = 5 * math.floor(min(point.megabytes for point in points) / 5)
    most = 5 * math.ceil(max(point.megabytes for point in points) / 5)

    def x(speed: float) -> float:
        return left + WIDTH * (math.log(speed) - low) / (high - low)

    def y(size: float) -> float:
        return TOP + HEIGHT * (most - size) / (most - least)

    parts = [text(left + WIDTH / 2, 24, ["Compress", "Decompress"][side], style='font-weight="bold"')]
    parts.append(text(left + WIDTH / 2, TOP + HEIGHT + 38, "MB/s (right is faster)"))
    for size in range(least, most + 1, 5):
        parts.append(f'<path d="M{left} {y(size):.0f}h{WIDTH}" stroke="#e2e8f0"/>')
        parts += [text(left - 8, y(size) + 4, str(size), "end")] if side == 0 else []
    for speed in [step * 10**power for power in range(4) for step in (1, 2, 5)]:
        if low <= math.log(speed) <= high:
            parts.append(f'<path d="M{x(speed):.0f} {TOP}v{HEIGHT}" stroke="#e2e8f0"/>')
            parts.append(text(x(speed), TOP + HEIGHT + 18, str(speed)))

    # Each label takes the first place beside its point that covers nothing else.
    centres = [(x(point.speeds[side]), y(point.megabytes)) for point in points]
    taken = [(cx - 4, cy - 4, cx + 4, cy + 4) for cx, cy in centres]
    for point, (cx, cy) in zip(points, centres):
        width, colour = 6.5 * len(point.name), OURS if point.name.startswith("bwz") else THEIRS
        offsets = [(7, 0), (-7 - width, 0), (-width / 2, -12), (-width / 2, 13), (5, -11), (5, 12)]
        boxes = [(cx + dx, cy + dy - 6, cx + dx + width, cy + dy + 6) for dx, dy in offsets]
        free = (b for b in boxes if not any(b[0] < t[2] and t[0] < b[2] and b[1] < t[3] and t[1] < b[3] for t in taken))
        box = next((box for box in free if box[0] >= left), boxes[0])
        taken.append(box)
        parts.append(f'<circle cx="{cx:.0f}" cy="{cy:.0f}" r="4" fill="{colour}"/>')
        parts.append(text(box[0] + width / 2, box[3] - 2, point.name, style=f'fill="{colour}"'))
    return parts


def draw(points: Sequence[Point]) -> str:
    size = f'width="{LEFT + 2 * WIDTH + GAP + 20}" height="{TOP + HEIGHT + 50}"'
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">']
    parts.append('<rect width="100%" height="100%" fill="white"/>')
    parts.append(text(-TOP - HEIGHT / 2, 20, "Archive in MB (lower is smaller)", style='transform="rotate(-90)"'))
    return "\n".join([*parts, *panel(points, 0), *panel(points, 1), "</svg>\n"])
