#!/usr/bin/env python3
"""Measures how closely `replay` keeps a capture's times: the figures in docs/development/measurements.md.

It writes a capture with known times, replays it to a pty and to a loopback port, and timestamps each
request as it arrives. The error includes this script's own delay in waking. Not for Windows.

usage: benches/replay.py BINARY [SECONDS]
"""

import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from pathlib import Path

import traffic
from traffic import REPLY, REQUEST


def schedule(seconds: float) -> list[int]:
    """The time of each request in microseconds, with random gaps of 5 to 100 ms."""
    gaps, times = random.Random(1), [0]
    while times[-1] < seconds * 1e6:
        times.append(times[-1] + gaps.randrange(5_000, 100_000))
    return times


def packets(times: list[int]) -> Iterator[traffic.Packet]:
    start = 1_800_000_000_000_000
    for at in times:
        yield start + at, traffic.HOST, REQUEST
        yield start + at + 2000, traffic.DEVICE, REPLY


def answer(line: int, count: int) -> list[float]:
    """Answers `count` requests, and returns the arrival time of each in microseconds."""
    arrivals: list[float] = []
    received = 0
    while len(arrivals) < count:
        read = os.read(line, 4096)
        now = time.monotonic_ns() / 1000
        assert read, "tapline hung up"
        received += len(read)
        while len(arrivals) < received // len(REQUEST):
            arrivals.append(now)
            os.write(line, REPLY)
    return arrivals


def measure(way: str, capture: Path, times: list[int]) -> None:
    def replay(port: str) -> subprocess.Popen[bytes]:
        command = [sys.argv[1], "replay", str(capture), "--to", port]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    if way == "pty":
        line, far = os.openpty()
        tty.setraw(far)
        process = replay(os.ttyname(far))
    else:
        with socket.create_server(("127.0.0.1", 0)) as server:
            process = replay(f"tcp://127.0.0.1:{server.getsockname()[1]}")
            line = server.accept()[0].detach()
    arrivals = answer(line, len(times))
    assert process.wait() == 0, "the replay found a difference"

    # Nothing can come early, so the request that is least late gives the true start.
    offsets = [arrival - due for arrival, due in zip(arrivals, times)]
    start = min(offsets)
    late = [(offset - start) / 1000 for offset in offsets]
    cuts, tenth = statistics.quantiles(late, n=100), len(late) // 10
    drift = statistics.median(late[-tenth:]) - statistics.median(late[:tenth])
    print(
        f"{way}: {len(late)} requests; late by {cuts[49]:.2f} ms (median), {cuts[98]:.2f} ms "
        f"(99th percentile); drift from the first tenth to the last {drift:+.2f} ms"
    )


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    times = schedule(float(sys.argv[2]) if len(sys.argv) > 2 else 60)
    with tempfile.TemporaryDirectory() as folder:
        capture = Path(folder, "timed.pcapng")
        traffic.write(capture, packets(times))
        for way in ("pty", "tcp"):
            measure(way, capture, times)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
