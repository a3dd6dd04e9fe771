#!/usr/bin/env python3
"""Runs tapline beside tshark and prints the ratios in docs/development/measurements.md.

usage: benches/peer.py BINARY [speed|values|memory|worst]...

It needs tshark and GNU time.
"""
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import traffic

RUNS = 5
MEGABYTE = 1_000_000


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    processor_seconds: float
    megabytes: float


def cost(*command: str | Path) -> Cost:
    """One run, with its output thrown away."""
    # A child of this script would count the script's own memory; a child of `time` does not.
    timed = ["time", "--quiet", "--format", "%U %S %M", *command]
    start = perf_counter()
    result = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    seconds = perf_counter() - start
    if result.returncode > 1:
        sys.exit(result.stderr)
    user, system, kibibytes = map(float, result.stderr.split()[-3:])
    return Cost(seconds, user + system, kibibytes * 1024 / MEGABYTE)


def median_cost(*command: str | Path) -> Cost:
    return sorted(cost(*command) for _ in range(RUNS))[RUNS // 2]


def median_costs(commands: dict[str, list[str | Path]]) -> dict[str, Cost]:
    """Runs the commands in turn, so that a change in the machine's speed affects them all."""
    rounds = [{name: cost(*command) for name, command in commands.items()} for _ in range(RUNS)]
    return {name: sorted(costs[name] for costs in rounds)[RUNS // 2] for name in commands}


def mixed_capture(folder: Path, frames: int) -> Path:
    path = folder / f"{frames}.pcapng"
    if not path.exists():
        traffic.write(path, traffic.conversation(frames))
    return path


def speed(binary: str, folder: Path) -> None:
    capture = mixed_capture(folder, traffic.FRAMES)
    print(f"{traffic.FRAMES:,} frames, {capture.stat().st_size / MEGABYTE:.0f} MB")
    # The cheapest filter that was found: no name lookup, one integer field, and no packet matches.
    search = ("-n", "-Y", "rtacser.eventtype==7")
    jobs = [("decode -f bad", search), ("doctor", search), ("decode", ()), ("decode --json", ("-T", "ek"))]
    commands: dict[str, list[str | Path]] = {}
    for job, flags in jobs:
        commands[str(flags)] = ["tshark", "-r", capture, *flags]
        commands[job] = [binary, *job.split(), capture]
    costs = median_costs(commands)
    floor = median_cost("cksum", capture)
    print(f"cksum, which only reads the file: {floor.seconds:.3f} s")
    print("| tapline | s | MB | tshark | s | MB | Times as fast | By processor time |")
    for job, flags in jobs:
        own, peer = costs[job], costs[str(flags)]
        print(
            f"| `{job}` | {own.seconds:.3f} | {own.megabytes:.0f} | {' '.join(flags) or 'rows'} "
            f"| {peer.seconds:.2f} | {peer.megabytes:.0f} | {peer.seconds / own.seconds:.0f} "
            f"| {peer.processor_seconds / own.processor_seconds:.0f} |"
        )


def values(binary: str, folder: Path) -> None:
    """`diff` reads two captures, so its ratios are to two runs of `doctor`."""
    one = [mixed_capture(folder, traffic.FRAMES)]
    print("| Job | s | MB | Times as long as `doctor` | By processor time |")
    doctor = median_cost(binary, "doctor", *one)
    for job, captures in [("values", one), ("values --csv", one), ("values --changes", one), ("diff", one * 2)]:
        own, count = median_cost(binary, *job.split(), *captures), len(captures)
        print(
            f"| `{job}` | {own.seconds:.3f} | {own.megabytes:.0f} | {own.seconds / doctor.seconds / count:.1f} "
            f"| {own.processor_seconds / doctor.processor_seconds / count:.1f} |"
        )


def memory(binary: str, folder: Path) -> None:
    captures = [mixed_capture(folder, traffic.FRAMES * times) for times in (1, 10)]
    print("| Job | MB | MB on ten times as much |")
    for job in ("decode", "decode --json", "doctor", "values", "values --csv", "diff"):
        times = 2 if job == "diff" else 1
        small, large = (cost(binary, *job.split(), *[capture] * times).megabytes for capture in captures)
        print(f"| `{job}` | {small:.1f} | {large:.1f} |")


def repeated(pattern: bytes) -> Callable[[Path, int], None]:
    def write(path: Path, size: int) -> None:
        path.write_bytes(pattern * (size // len(pattern)))

    return write


def trickled(pattern: bytes, microseconds: int) -> Callable[[Path, int], None]:
    def write(path: Path, size: int) -> None:
        # A packet of one byte takes 48 in the file.
        places = range(size // 48)
        at = (n % len(pattern) for n in places)
        traffic.write(path, ((n * microseconds, traffic.HOST, pattern[i : i + 1]) for n, i in enumerate(at)))

    return write


WORST = {
    "all `<`": repeated(b"<"),
    "all 01": repeated(b"\x01"),
    "all 02": repeated(b"\x02"),
    "random bytes": repeated(random.Random(1).randbytes(MEGABYTE)),
    "NEC headers that promise 255 bytes": repeated(b"\x010A0AFF\x02"),
    "NEC frames, every check wrong": repeated(b"\x010A0E0A\x0200100064\x03\x76\r"),
    "Pioneer frames that never end": repeated(b"\x0201QST"),
    "BEKA text that never ends": repeated(b"<WT"),
    "a BEKA batch that never ends": repeated(b"<CS>"),
    "BEKA downloads that never come": repeated(b"<DS><CI>BM"),
    "one byte a packet": trickled(traffic.REQUEST, 1000),
    "one byte a packet, never ending, with pauses": trickled(b"<WT" + b"a" * 5000, 150_000),
}


def worst(binary: str, folder: Path) -> None:
    print("| Input | `decode`: s on 2 MB, on 20 MB | MB | `doctor`: s on 2 MB, on 20 MB | MB |")
    paths = {folder / f"worst-{size}": size * MEGABYTE for size in (2, 20)}
    for name, write in WORST.items():
        for path, size in paths.items():
            write(path, size)
        flags = [] if name.startswith("one byte") else ["--format", "raw"]
        row = f"| {name} |"
        for job in ("decode", "doctor"):
            small, large = (cost(binary, job, *flags, path) for path in paths)
            row += f" {small.seconds:.2f}, {large.seconds:.2f} | {small.megabytes:.0f}, {large.megabytes:.0f} |"
        print(row, flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "values": values, "memory": memory, "worst": worst}
    if len(sys.argv) < 2 or not parts.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[2:] or parts:
            parts[part](sys.argv[1], Path(scratch))
