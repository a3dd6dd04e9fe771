"""Runs tapline on a pty, and keeps the screen that it draws. Unix only; needs no package.

It understands what the UI sends, and no more: cursor moves, styles and one-column characters.
"""

from __future__ import annotations

import codecs
import os
import pty
import re
import select
import termios
import time
import typing

TOKEN = re.compile(r"\x1b\[([?\d;]*)([A-Za-z])|([^\x1b]+)")
# The UI hides or shows the cursor at the end of every draw.
DRAWN = re.compile(r"\x1b\[\?25[hl]")
TIMEOUT_SECONDS = 300


class Style(typing.NamedTuple):
    colour: int | None = None
    bold: bool = False
    dim: bool = False
    reverse: bool = False

    def after(self, parameters: str) -> Style:
        codes = (int(code or 0) for code in parameters.split(";"))
        for code in codes:
            if code == 38:
                _palette, colour = next(codes), next(codes)
                self = self._replace(colour=colour)
            changes: dict[int, dict[str, typing.Any]] = {
                0: Style()._asdict(),
                1: {"bold": True},
                2: {"dim": True},
                7: {"reverse": True},
                22: {"bold": False, "dim": False},
                27: {"reverse": False},
                39: {"colour": None},
            }
            self = self._replace(**changes.get(code, {}))
        return self


class Terminal:
    def __init__(self, command: list[str], columns: int, rows: int) -> None:
        self.cells = [[(" ", Style())] * columns for _ in range(rows)]
        self.row = self.column = 0
        self.style, self.unread = Style(), ""
        self.utf8 = codecs.getincrementaldecoder("utf-8")()
        self.since = time.perf_counter()
        self.pid, self.master = pty.fork()
        if self.pid == 0:
            termios.tcsetwinsize(0, (rows, columns))
            os.execve(command[0], command, {"TERM": "xterm", "TZ": "UTC"})

    def __enter__(self) -> Terminal:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self.master)
        os.waitpid(self.pid, 0)

    def text(self) -> str:
        return "\n".join("".join(symbol for symbol, _ in row) for row in self.cells)

    def press(self, keys: str) -> Terminal:
        self.since = time.perf_counter()
        os.write(self.master, keys.encode())
        return self

    def next_draw(self, timeout: float = TIMEOUT_SECONDS) -> float | None:
        """Reads one whole draw. Returns the seconds since the last key, or None if none came."""
        while not (end := DRAWN.search(self.unread)):
            if not select.select([self.master], [], [], timeout)[0]:
                return None
            self.unread += self.utf8.decode(os.read(self.master, 1 << 16))
        elapsed = time.perf_counter() - self.since
        drawn, self.unread = self.unread[: end.end()], self.unread[end.end() :]
        for codes, verb, text in TOKEN.findall(drawn):
            if verb == "H":
                self.row, self.column = (int(place) - 1 for place in codes.split(";"))
            elif verb == "m":
                self.style = self.style.after(codes)
            self.cells[self.row][self.column : self.column + len(text)] = [(c, self.style) for c in text]
            self.column += len(text)
        return elapsed

    def until(self, pattern: str) -> float:
        """Returns the seconds from the last key to the first draw that matches `pattern`."""
        while (elapsed := self.next_draw()) is not None:
            if re.search(pattern, self.text()):
                return elapsed
        raise TimeoutError(f"no {pattern!r} in\n{self.text()}")

    def wait_until_idle(self) -> None:
        while self.next_draw(timeout=0.3) is not None:
            pass
