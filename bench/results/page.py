"""Figures as Markdown, and their places on a page."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from lab import Score


def number(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        raise ValueError(f"a figure is {value}")
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def significant(value: float, digits: int) -> str:
    return number(value, digits - 1 - math.floor(math.log10(abs(value))) if value else 0)


def short(score: Score | None, digits: int = 2) -> str:
    return "" if score is None else significant(score.value, digits)


def fixed(score: Score | None, decimals: int = 1) -> str:
    return "" if score is None else number(score.value, decimals)


def with_error(score: Score | None) -> str:
    """To the place of the error's first digit, or of its second after a one."""
    if score is None or not score.error > 0:
        return short(score, 3)
    decimals = -math.floor(math.log10(score.error / 2))
    return f"{number(score.value, decimals)} ± {number(score.error, decimals)}"


def duration(seconds: float) -> str:
    for unit, size in [("min", 120), ("s", 1), ("ms", 1e-3)]:
        if seconds >= size:
            return f"{significant(seconds / (60 if unit == 'min' else size), 2)} {unit}"
    return f"{significant(1e6 * seconds, 2)} µs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def put(page: Path, name: str, text: str) -> None:
    """Between the lines <!-- NAME --> and <!-- end -->."""
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = place.subn(lambda marks: f"{marks[1]}{text}\n{marks[2]}", page.read_text())
    if count != 1:
        raise ValueError(f"{page} has {count} places for {name}")
    pending = page.with_suffix(".pending")
    pending.write_text(content)
    pending.replace(page)
