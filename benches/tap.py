#!/usr/bin/env python3
"""Measures a live tap on ptys: the figures in docs/tap.md. Linux only.

usage: benches/tap.py BINARY [flood|bridge|row|idle|wireshark]...
"""
import contextlib
import hashlib
import os
import random
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
import tty
from pathlib import Path

REQUEST = b"\x010A0E0A\x0200100064\x03\x77\r"
REPLY = b"\x0100AF12\x020000100000640064\x03\x04\r"


class Wire:
    """A pty: tapline opens `path`, and the measurement holds the far end."""

    def __init__(self):
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.path = os.ttyname(self.near)

    def send(self, data):
        view = memoryview(data)
        while view:
            view = view[os.write(self.far, view):]


@contextlib.contextmanager
def tapline(*args, stdout=subprocess.DEVNULL):
    process = subprocess.Popen([BINARY, "decode", *args], stdout=stdout, stderr=subprocess.PIPE)
    try:
        assert process.stderr.readline().startswith(b"note:"), "tapline did not start"
        yield process
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait() == 0, process.stderr.read()


def two_wires():
    host, device = Wire(), Wire()
    return host, device, ["--host", host.path, "--device", device.path]


def read_exactly(fd, count):
    data = b""
    while len(data) < count:
        data += os.read(fd, count - len(data))
    return data


def spread(seconds):
    cuts = statistics.quantiles(seconds, n=100)
    return f"median {cuts[49] * 1e3:.3f} ms, 99th percentile {cuts[98] * 1e3:.3f} ms"


def recorded(path):
    """The SHA-256 of each direction's bytes, read from the pcapng without tapline's help."""
    digests = {1: hashlib.sha256(), 2: hashlib.sha256()}
    with open(path, "rb") as file:
        while head := file.read(8):
            kind, length = struct.unpack("<II", head)
            body = file.read(length - 8)
            if kind == 6:
                packet = body[20 : 20 + struct.unpack_from("<I", body, 12)[0]]
                assert packet[8] in digests, f"event {packet[8]} in the recording"
                digests[packet[8]].update(packet[12:])
    return [digest.digest() for digest in digests.values()]


def flood():
    """Frames and random bytes, flat out on both wires."""
    for megabytes in (10, 100, 300):
        host, device, options = two_wires()
        sent = [hashlib.sha256(), hashlib.sha256()]

        def push(wire, frame, digest):
            noise = random.Random(frame)
            for _ in range(megabytes * 5):
                block = (frame * 2000 + noise.randbytes(100_000))[:100_000]
                digest.update(block)
                wire.send(block)

        with tempfile.TemporaryDirectory() as folder:
            recording = Path(folder, "flood.pcapng")
            with tapline(*options, "-w", recording) as tap:
                start = time.perf_counter()
                jobs = zip((host, device), (REQUEST, REPLY), sent)
                threads = [threading.Thread(target=push, args=job) for job in jobs]
                for thread in threads:
                    thread.start()
                for thread in threads:
                    thread.join()
                seconds = time.perf_counter() - start
                status = Path(f"/proc/{tap.pid}/status").read_text()
            assert recorded(recording) == [digest.digest() for digest in sent], "bytes differ"
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1000
        print(f"flood: {megabytes} MB recorded exactly in {seconds:.1f} s, peak memory {peak:.0f} MB")


def bridge():
    """One frame at a time through the bridge, beside the same through a bare pty."""

    def crossing(wire, fd):
        time.sleep(0.002)
        start = time.perf_counter()
        wire.send(REQUEST)
        assert read_exactly(fd, len(REQUEST)) == REQUEST
        return time.perf_counter() - start

    bare = Wire()
    print("bare pty:", spread([crossing(bare, bare.near) for _ in range(2000)]))
    host, device, options = two_wires()
    with tempfile.TemporaryDirectory() as folder:
        with tapline(*options, "--bridge", "-w", Path(folder, "bridge.pcapng")):
            print("bridge:", spread([crossing(host, device.far) for _ in range(2000)]))


def row():
    """From a frame's last byte to its row on stdout."""
    host, device, options = two_wires()
    delays = []
    with tapline(*options, "--json", stdout=subprocess.PIPE) as tap:
        # A reply that nothing asked for is the slowest: it is held in case its request is late.
        for wire, frame in [(host, REQUEST), (device, REPLY), (device, REPLY)] * 100:
            time.sleep(0.05)
            start = time.perf_counter()
            wire.send(frame)
            assert b'"status":"ok"' in tap.stdout.readline()
            delays.append(time.perf_counter() - start)
    print("row of a request:", spread(delays[0::3]))
    print("row of its reply:", spread(delays[1::3]))
    print("row of an unasked reply:", spread(delays[2::3]))


def idle():
    """The processor time of all threads, with nothing to read."""
    _host, _device, tapped = two_wires()
    seconds = 20
    with tempfile.TemporaryDirectory() as folder:
        bridged = ["--bridge", "--host", f"pty:{folder}/host", "--device", "listen://0"]
        for name, options in [("tap", tapped), ("bridge", bridged)]:
            with tapline(*options, "-w", Path(folder, f"{name}.pcapng")) as tap:
                time.sleep(0.5)
                threads = list(Path(f"/proc/{tap.pid}/task").glob("*/schedstat"))
                before = sum(int(thread.read_text().split()[0]) for thread in threads)
                time.sleep(seconds)
                after = sum(int(thread.read_text().split()[0]) for thread in threads)
            print(f"idle {name}: {(after - before) / 1e7 / seconds:.2f}% of a core")


def wireshark():
    """tshark captures through the extcap, and opens a recording that `kill -9` ended."""
    with tempfile.TemporaryDirectory() as home:
        # Older releases look in the first folder, newer ones in the second, and root in neither.
        assert os.geteuid() != 0, "run this as an ordinary user"
        for folder in (".config/wireshark/extcap", ".local/lib/wireshark/extcap"):
            Path(home, folder).mkdir(parents=True)
            Path(home, folder, "tapline").symlink_to(BINARY)
        wire = Wire()
        fields = ["-T", "fields", "-e", "data.data", "-e", "frame.comment"]
        source = f"extcap.tapline.source:{wire.path}"
        tshark = subprocess.Popen(
            ["tshark", "-i", "tapline", "-o", source, "-c", "2", *fields],
            env={"HOME": home, "PATH": os.environ["PATH"]},
            stdout=subprocess.PIPE,
        )
        while tshark.poll() is None:
            wire.send(REQUEST + REPLY)
            time.sleep(0.5)
        rows = tshark.stdout.read().decode()
        assert REQUEST.hex() in rows and "brightness" in rows, rows
        print("extcap:", rows, sep="\n", end="")

        recording, wire = Path(home, "killed.pcapng"), Wire()
        tap = subprocess.Popen([BINARY, "decode", wire.path, "-w", recording], stderr=subprocess.PIPE)
        tap.stderr.readline()
        wire.send(REQUEST)
        time.sleep(0.1)
        tap.kill()
        rows = subprocess.check_output(["tshark", "-r", recording, *fields], text=True)
        assert rows.split() == [REQUEST.hex()], rows
        print("kill -9: tshark reads the frame that was sent 0.1 s before")


if __name__ == "__main__":
    JOBS = {job.__name__: job for job in (flood, bridge, row, idle, wireshark)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(JOBS):
        sys.exit(__doc__)
    BINARY = Path(sys.argv[1]).resolve()
    for name in sys.argv[2:] or JOBS:
        JOBS[name]()
