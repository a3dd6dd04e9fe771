"""What the checks against other people's clients share. The first argument is tapline's binary."""

import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        sys.exit(f"{what}: expected {wanted!r}, found {found!r}")


@contextmanager
def tapline(rows: Path, *args: str) -> Iterator[str]:
    """Runs tapline with its records going to `rows`, and gives the port that it has made."""
    with rows.open("w") as out:
        command = [sys.argv[1], *args, "--json"]
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True)
    assert process.stderr
    try:
        note = process.stderr.readline()
        made = re.search(r"pty:([^\s,]+)|listen://([\d.:]+\d)", note)
        if not note.startswith("note:") or not made:
            sys.exit(f"tapline did not start: {note}")
        yield made[1] or f"tcp://{made[2]}"
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(timeout=30)
    expect("tapline's exit status", process.returncode, 0)
