#!/usr/bin/env python3
"""Measures the terminal UI through a 160x50 pty: on ten million frames, and on a live line.

    benches/ui.py target/release/tapline [--frames N] [--seed CAPTURE]

The capture is the seed (the demo) repeated, in a temporary file of about 1 GB. Linux only.
"""

import argparse
import json
import os
import pathlib
import statistics
import struct
import subprocess
import tempfile
import time
import typing

from terminal import Terminal

PACKET = 6
NEC_SET = b"\x010A0E0A\x0200100064\x03\x77\r"


def repeat(tapline: str, seed: str, frames: int, file: typing.IO[bytes]) -> int:
    """Writes the seed again and again, each time later. Returns the bytes of traffic written."""

    def run(*more: str) -> bytes:
        return subprocess.run([tapline, "decode", seed, *more], capture_output=True, check=True).stdout

    records = [json.loads(line) for line in run("--json").splitlines()]
    rounds = -(-frames // sum(record["status"] not in ("noise", "event") for record in records))
    recording, packets = bytearray(run("--write", "-")), bytearray()
    stamps, at = [], 0
    while at < len(recording):
        kind, length = struct.unpack_from("<II", recording, at)
        if kind == PACKET:
            high, low = struct.unpack_from("<II", recording, at + 12)
            stamps.append((len(packets) + 12, high << 32 | low))
            packets += recording[at : at + length]
        else:
            file.write(recording[at : at + length])
        at += length
    period = (stamps[-1][1] - stamps[0][1]) * 101 // 100
    for round in range(rounds):
        for at, stamp in stamps:
            struct.pack_into("<II", packets, at, *divmod(stamp + round * period, 1 << 32))
        file.write(packets)
    file.flush()
    return rounds * sum(len((record["hex"] or "").split()) for record in records)


def cpu_seconds(pid: int) -> float:
    tasks = pathlib.Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def peak_memory(pid: int) -> int:
    return int(pathlib.Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024


def report(what: str, seconds: list[float]) -> None:
    ms = sorted(1000 * value for value in seconds)
    print(f"{what:44} median {statistics.median(ms):7.1f} ms   worst {ms[-1]:7.1f} ms   of {len(ms)}")


def keys(ui: Terminal, presses: str) -> list[float]:
    """The time from each key to the draw that follows it."""
    return [ui.press(key).until("") for key in presses]


def filtered(ui: Terminal, expression: str) -> None:
    ui.press("/" + expression).settle()
    before = cpu_seconds(ui.pid)
    elapsed = ui.press("\r").until(r"records; Esc clears")
    print(f"{'filter ' + expression:44} {1000 * elapsed:14.0f} ms   CPU {1000 * (cpu_seconds(ui.pid) - before):9.0f} ms")


def on_a_capture(tapline: str, path: str, traffic: int) -> None:
    with Terminal([tapline, path], 160, 50) as ui:
        report("first screen with rows", [ui.until(r"▶ *1 ")])
        started, loading = ui.since, []
        for n in range(2, 22):
            loading.append(ui.press("j").until(rf"▶ *{n} "))
        report("a key while loading", loading)
        ui.until(r"\A(?!.*loading)")
        print(f"{'loaded':44} {time.perf_counter() - started:14.1f} s")
        ui.settle()
        report("a key", keys(ui, "jk\x06\x02Ggeer\x06lltE" * 10))
        report("the doctor's view", keys(ui, "dd" * 5)[::2])
        for expression in ("bad", "nec", "not event", "latency > 100ms", '"power"'):
            filtered(ui, expression)
        ui.press('/"volume"\r').until(r"filtering \d+%")
        report("cancelling a slow filter", [ui.press("\x1b").until("filter cancelled")])
        ui.press("/n > 0\r").until("Esc clears")
        records = int(ui.text().split(" records; Esc")[0].split()[-1].replace(",", ""))
        memory = peak_memory(ui.pid)
        print(f"{records:,} records with {traffic:,} bytes of traffic took {memory:,} bytes at the peak:")
        print(f"the traffic, and {(memory - traffic) / records:.1f} bytes a record")


def on_a_line(tapline: str) -> None:
    far, near = os.openpty()
    with Terminal([tapline, os.ttyname(near)], 160, 50) as ui:
        ui.until("LIVE")
        ui.settle()
        delays = []
        for count in range(1, 101):
            time.sleep(0.05)
            os.write(far, NEC_SET)
            delays.append(ui.press("").until(rf" {count} frames? "))
        report("from a frame's last byte to its row", delays)
        ui.settle()
        before = cpu_seconds(ui.pid)
        time.sleep(5)
        print(f"{'idle':44} {(cpu_seconds(ui.pid) - before) / 5:14.2%} of a core")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tapline")
    parser.add_argument("--frames", type=int, default=10_000_000)
    parser.add_argument("--seed", default="demo")
    args = parser.parse_args()
    with tempfile.NamedTemporaryFile(suffix=".pcapng") as file:
        on_a_capture(args.tapline, file.name, repeat(args.tapline, args.seed, args.frames, file))
    on_a_line(args.tapline)


if __name__ == "__main__":
    main()
