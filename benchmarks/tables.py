"""Printing results as the Markdown tables that the docs hold."""

from collections.abc import Iterable, Sequence
from itertools import chain


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def judged(text: str, met: bool) -> str:
    """A figure, marked if it misses its target."""
    return text if met else f"**{text} (missed)**"
