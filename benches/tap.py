#!/usr/bin/env python3
"""Measures a live tap on ptys: the figures in docs/development/measurements.md. Linux only.

usage: benches/tap.py BINARY [flood|bridge|idle|extcap|killed|full]...

extcap, killed and full need tshark, and full needs root to mount a small tmpfs.
"""
import contextlib
import hashlib
import os
import random
import shutil
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from traffic import DEVICE, HOST, REPLY, REQUEST
from usage import cpu_seconds, peak_memory

Process = subprocess.Popen[bytes]


class Wire:
    """A pty: tapline opens `path`, and the benchmark uses the other end."""

    def __init__(self) -> None:
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.path = os.ttyname(self.near)

    def send(self, data: bytes) -> None:
        view = memoryview(data)
        while view:
            view = view[os.write(self.far, view) :]


def two_wires() -> tuple[Wire, Wire, list[str]]:
    host, device = Wire(), Wire()
    return host, device, ["--host", host.path, "--device", device.path]


@contextlib.contextmanager
def decoding(*args: str | Path, status: int = 0) -> Iterator[Process]:
    """`tapline decode` with its ports open. It must end with `status`, by Ctrl-C if need be."""
    command = [BINARY, "decode", *args]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    try:
        assert process.stderr and process.stderr.readline().startswith(b"note:"), "no start"
        yield process
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait() == status, process.communicate()


def spread(seconds: list[float]) -> str:
    cuts = statistics.quantiles(seconds, n=100, method="inclusive")
    return f"median {cuts[49] * 1e3:.3f} ms, 99th percentile {cuts[98] * 1e3:.3f} ms"


def recorded(path: Path) -> list[bytes]:
    """The SHA-256 of each direction's bytes, read from the pcapng without tapline's help."""
    digests = {HOST: hashlib.sha256(), DEVICE: hashlib.sha256()}
    with path.open("rb") as file:
        while head := file.read(8):
            kind, length = struct.unpack("<II", head)
            body = file.read(length - 8)
            if kind == 6:
                packet = body[20 : 20 + struct.unpack_from("<I", body, 12)[0]]
                assert packet[8] in digests, f"event {packet[8]} in the recording"
                digests[packet[8]].update(packet[12:])
    return [digest.digest() for digest in digests.values()]


def bytes_by_tshark(path: Path) -> bytes:
    """tshark fails on a file that ends inside a block."""
    command = ["tshark", "-r", str(path), "-T", "fields", "-e", "data.data"]
    return bytes.fromhex(subprocess.run(command, capture_output=True, check=True).stdout.decode())


def flood(folder: Path) -> None:
    """Frames and random bytes, at full speed on both wires."""

    def push(wire: Wire, frame: bytes, blocks: int) -> bytes:
        noise, digest = random.Random(frame), hashlib.sha256()
        for _ in range(blocks):
            block = (frame * 2000 + noise.randbytes(100_000))[:100_000]
            digest.update(block)
            wire.send(block)
        return digest.digest()

    for megabytes in (100, 1000):
        host, device, options = two_wires()
        recording = folder / f"{megabytes}.pcapng"
        with decoding(*options, "-w", recording) as tap, ThreadPoolExecutor() as pool:
            start = time.perf_counter()
            sent = list(pool.map(push, (host, device), (REQUEST, REPLY), [megabytes * 5] * 2))
            seconds = time.perf_counter() - start
            peak = peak_memory(tap.pid) / 1e6
        assert recorded(recording) == sent, "the bytes differ"
        print(f"flood: {megabytes} MB recorded exactly in {seconds:.1f} s, in {peak:.0f} MB")


def bridge(folder: Path) -> None:
    """One frame at a time through a bridge that records, beside the same through a bare pty."""

    def crossing(wire: Wire, end: int) -> float:
        time.sleep(0.002)
        start, arrived = time.perf_counter(), b""
        wire.send(REQUEST)
        while len(arrived) < len(REQUEST):
            arrived += os.read(end, len(REQUEST))
        assert arrived == REQUEST
        return time.perf_counter() - start

    bare, (host, device, options) = Wire(), two_wires()
    with decoding(*options, "--bridge", "-w", folder / "bridge.pcapng"):
        for name, wire, end in [("bare pty", bare, bare.near), ("bridge", host, device.far)]:
            print(f"{name}: {spread([crossing(wire, end) for _ in range(2000)])}")


def idle(folder: Path) -> None:
    """The processor time of all threads, over 20 s with nothing to read."""

    def load(process: Process) -> str:
        time.sleep(0.5)
        before = cpu_seconds(process.pid)
        time.sleep(20)
        return f"{(cpu_seconds(process.pid) - before) / 20:.2%} of a core"

    with decoding(*two_wires()[2], "-w", folder / "tap.pcapng") as process:
        print("idle tap:", load(process))
    with decoding("--bridge", "--host", f"pty:{folder}/host", "--device", "listen://0") as process:
        print("idle bridge:", load(process))


def extcap(home: Path) -> None:
    """tshark captures through the extcap, as an ordinary user: as root it ignores personal extcap folders."""
    user, wire = os.geteuid() or 65534, Wire()
    # Older releases look in the first folder, and newer ones in the second.
    for folder in (home / ".config/wireshark/extcap", home / ".local/lib/wireshark/extcap"):
        folder.mkdir(parents=True)
        shutil.copy(BINARY, folder / "tapline")
    for path in (home, wire.path):
        os.chown(path, user, -1)
    options = ["-i", "tapline", "-o", f"extcap.tapline.source:{wire.path}", "-c", "2"]
    tshark = subprocess.Popen(
        ["timeout", "60", "tshark", *options, "-Tfields", "-e", "data.data", "-e", "frame.comment"],
        env={"HOME": str(home), "PATH": os.environ["PATH"]},
        stdout=subprocess.PIPE,
        user=user,
        group=os.getegid() or user,
    )
    while tshark.poll() is None:
        wire.send(REQUEST + REPLY)
        time.sleep(0.5)
    rows = tshark.communicate()[0].decode()
    assert REQUEST.hex() in rows and "brightness" in rows, rows
    print("extcap:", rows, sep="\n", end="")


def killed(folder: Path) -> None:
    """`kill -9` at a random moment, on a line that carries a frame each millisecond."""
    losses, rng = [], random.Random(9)
    for run in range(20):
        recording, wire, count = folder / f"{run}.pcapng", Wire(), rng.randrange(100, 500)
        with decoding(wire.path, "-w", recording, status=-signal.SIGKILL) as tap:
            for _ in range(count):
                time.sleep(0.001)
                wire.send(REQUEST)
            tap.kill()
        kept = bytes_by_tshark(recording)
        assert (REQUEST * count).startswith(kept)
        losses.append(count - len(kept) // len(REQUEST))
    print(f"kill -9: tshark opens all 20 recordings; the most that one lacks is {max(losses)} frames")


def full(folder: Path) -> None:
    """A recording fills a file system of 256 KiB."""
    recording, wire, count = folder / "full.pcapng", Wire(), 0
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", folder], check=True)
    try:
        with decoding(wire.path, "-w", recording, status=2) as tap:
            while tap.poll() is None:
                wire.send(REQUEST)
                count += 1
                time.sleep(0.001)
        kept = bytes_by_tshark(recording)
        assert kept and (REQUEST * count).startswith(kept)
        print(f"full disk: tshark reads all {recording.stat().st_size} bytes, and tapline printed")
        print(tap.communicate()[1].decode(), end="")
    finally:
        subprocess.run(["umount", folder], check=True)


if __name__ == "__main__":
    JOBS = {job.__name__: job for job in (flood, bridge, idle, extcap, killed, full)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(JOBS):
        sys.exit(__doc__)
    BINARY = Path(sys.argv[1]).resolve()
    for job in sys.argv[2:] or JOBS:
        with tempfile.TemporaryDirectory() as scratch:
            JOBS[job](Path(scratch))
