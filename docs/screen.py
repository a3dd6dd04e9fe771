#!/usr/bin/env python3
"""Makes screen.svg from what the real UI draws on the demo.

    docs/screen.py target/release/tapline > docs/screen.svg
"""

import html
import itertools
import json
import pathlib
import subprocess
import sys
from collections.abc import Iterator

sys.path.insert(0, str(pathlib.Path(__file__).parent.parent / "benches"))
from terminal import Style, Terminal

COLUMNS, ROWS = 136, 34
WIDTH, HEIGHT, MARGIN = 8, 17, 10
PAPER, INK, DIM = "#14171c", "#dde1e6", "#8b939e"
PALETTE: dict[int | None, str] = {1: "#ff6b66", 2: "#5fd38d", 5: "#d98cf0"}
BLOCKS = "▁▂▃▄▅▆▇█"
# Lines and bars are drawn as shapes, because fonts leave gaps between them.
STROKES = {"─": "lr", "│": "ud", "┬": "lrd", "└": "ur", "┘": "ul"}
ENDS = {"l": (-WIDTH / 2, 0), "r": (WIDTH / 2, 0), "u": (0, -HEIGHT / 2), "d": (0, HEIGHT / 2)}


def shapes(symbols: list[str], style: Style, x: int, y: int) -> Iterator[str]:
    """The SVG for a run of cells in one style."""
    colour = PALETTE.get(style.colour, DIM if style.dim else INK)
    if style.reverse:
        yield f'<rect x="{x}" y="{y}" width="{len(symbols) * WIDTH}" height="{HEIGHT}" fill="{colour}"/>'
        colour = PAPER
    letters, strokes = [], ""
    for left, symbol in zip(itertools.count(x, WIDTH), symbols):
        if symbol in BLOCKS:
            height = 2 * (BLOCKS.index(symbol) + 1)
            yield f'<rect x="{left}" y="{y + HEIGHT - height}" width="{WIDTH}" height="{height}" fill="{colour}"/>'
        elif symbol in STROKES:
            for end in STROKES[symbol]:
                strokes += "M{:g} {:g}l{:g} {:g}".format(left + WIDTH / 2, y + HEIGHT / 2, *ENDS[end])
        elif symbol != " ":
            letters.append((left, symbol))
    if strokes:
        yield f'<path d="{strokes}" stroke="{colour}"/>'
    if letters:
        places = " ".join(str(left) for left, _ in letters)
        weight = ' font-weight="bold"' if style.bold else ""
        text = html.escape("".join(symbol for _, symbol in letters))
        yield f'<text x="{places}" y="{y + 13}" fill="{colour}"{weight}>{text}</text>'


def telling_frame(tapline: str, source: str) -> int:
    """A bad frame whose sound repeat is in view too: NEC's if possible, and with the fewest notes."""
    rows = subprocess.check_output([tapline, "decode", source, "--json"]).splitlines()
    records = [json.loads(row) for row in rows]
    repeated = [
        bad
        for bad, repeat in zip(records, records[2:])
        if (bad["status"], repeat["status"]) == ("bad", "ok")
        and any(f"frame {bad['n']} " in note for note in repeat["notes"])
    ]
    return int(min(repeated, key=lambda bad: (bad["family"] != "nec", len(bad["notes"])))["n"])


def main(tapline: str, source: str = "demo") -> None:
    with Terminal([tapline, source], COLUMNS, ROWS) as ui:
        ui.until(r"Press\s+d")
        ui.press(f":{telling_frame(tapline, source)}\r").wait_until_idle()
    width, height = COLUMNS * WIDTH + 2 * MARGIN, ROWS * HEIGHT + 2 * MARGIN
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"')
    print(' font-family="Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="13">')
    print("<title>tapline on its demo, with the cursor on a frame with a bad checksum</title>")
    print(f'<rect width="100%" height="100%" rx="6" fill="{PAPER}"/>')
    for y, row in zip(itertools.count(MARGIN, HEIGHT), ui.cells):
        x = MARGIN
        for style, cells in itertools.groupby(row, key=lambda cell: cell[1]):
            symbols = [symbol for symbol, _ in cells]
            for shape in shapes(symbols, style, x, y):
                print(shape)
            x += len(symbols) * WIDTH
    print("</svg>")


if __name__ == "__main__":
    main(*sys.argv[1:])
