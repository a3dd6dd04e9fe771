#!/usr/bin/env python3
"""Measures the terminal UI through a 160x50 pty: on ten million frames, and on a live line.

    benches/ui.py target/release/tapline [--frames N]

The capture comes from traffic.py, in a temporary file of 600 MB. Linux only.
"""

import argparse
import os
import pathlib
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator

import traffic
from terminal import Terminal
from traffic import REPLY, REQUEST
from usage import cpu_seconds, peak_memory


def make(path: pathlib.Path, frames: int) -> int:
    """Writes the capture, and returns the bytes of traffic in it."""
    size = 0

    def counted() -> Iterator[traffic.Packet]:
        nonlocal size
        for packet in traffic.conversation(frames):
            size += len(packet[-1])
            yield packet

    traffic.write(path, counted())
    return size


def report(what: str, seconds: list[float]) -> None:
    ms = sorted(1000 * value for value in seconds)
    print(f"{what:44} median {statistics.median(ms):7.1f} ms   worst {ms[-1]:7.1f} ms   of {len(ms)}")


def keys(ui: Terminal, presses: str) -> list[float]:
    """The time from each key to the draw that follows it."""
    return [ui.press(key).until("") for key in presses]


def filtered(ui: Terminal, expression: str) -> None:
    ui.press("/" + expression).wait_until_idle()
    before = cpu_seconds(ui.pid)
    elapsed = ui.press("\r").until(r"records; Esc clears")
    print(f"{'filter ' + expression:44} {1000 * elapsed:14.0f} ms   CPU {1000 * (cpu_seconds(ui.pid) - before):9.0f} ms")


def on_a_capture(tapline: str, path: str, size: int) -> None:
    with Terminal([tapline, path], 160, 50) as ui:
        report("first screen with rows", [ui.until(r"▶ *1 ")])
        started, loading = ui.since, []
        for n in range(2, 22):
            loading.append(ui.press("j").until(rf"▶ *{n} "))
        report("a key while loading", loading)
        ui.until(r"\A(?!.*loading)")
        print(f"{'loaded':44} {time.perf_counter() - started:14.1f} s")
        ui.wait_until_idle()
        report("a key", keys(ui, "jk\x06\x02Ggeer\x06lltE" * 10))
        report("the doctor's view", keys(ui, "dd" * 5)[::2])
        for expression in ("bad", "nec", "not event", "latency > 100ms", '"power"'):
            filtered(ui, expression)
        ui.press('/"volume"\r').until(r"filtering \d+%")
        report("cancelling a slow filter", [ui.press("\x1b").until("filter cancelled")])
        ui.press("/n > 0\r").until("Esc clears")
        records = int(ui.text().split(" records; Esc")[0].split()[-1].replace(",", ""))
        memory = peak_memory(ui.pid)
        print(f"{records:,} records with {size:,} bytes of traffic took {memory:,} bytes at the peak:")
        print(f"the traffic, and {(memory - size) / records:.1f} bytes a record")


def on_a_pipe(tapline: str, path: str) -> None:
    """A pipe is a live source, so its view is capped."""
    with tempfile.TemporaryDirectory() as folder:
        os.mkfifo(pipe := f"{folder}/pipe")
        with subprocess.Popen(["cp", path, pipe]), Terminal([tapline, pipe], 160, 50) as ui:
            ui.until("ENDED")
            print(f"{'peak memory as a live source':44} {peak_memory(ui.pid) / 1e6:14.0f} MB")


def on_a_line(tapline: str) -> None:
    """Two wires. Every other reply has no request, so it is delayed by the whole merge window."""
    (host, host_end), (device, device_end) = os.openpty(), os.openpty()
    with Terminal([tapline, "--host", os.ttyname(host_end), "--device", os.ttyname(device_end)], 160, 50) as ui:
        ui.until("LIVE")
        ui.wait_until_idle()
        delays = []
        frames = [(host, REQUEST), (device, REPLY), (device, REPLY)] * 33
        for count, (wire, frame) in enumerate(frames, 1):
            time.sleep(0.05)
            os.write(wire, frame)
            delays.append(ui.press("").until(rf" {count} frames? "))
        report("from a frame's last byte to its row", delays)
        ui.wait_until_idle()
        before = cpu_seconds(ui.pid)
        time.sleep(5)
        print(f"{'idle':44} {(cpu_seconds(ui.pid) - before) / 5:14.2%} of a core")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tapline")
    parser.add_argument("--frames", type=int, default=10_000_000)
    args = parser.parse_args()
    with tempfile.NamedTemporaryFile(suffix=".pcapng") as file:
        on_a_capture(args.tapline, file.name, make(pathlib.Path(file.name), args.frames))
        on_a_pipe(args.tapline, file.name)
    on_a_line(args.tapline)


if __name__ == "__main__":
    main()
