#!/usr/bin/env python3
"""Writes a simulated pcapng of mixed NEC, Pioneer and BEKA frames, one frame a packet.

usage: benches/traffic.py FILE [FRAMES]

The frames are built here from the manuals' rules, with none of tapline's code.
"""
import random
import struct
import sys
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import xor
from pathlib import Path

FRAMES = 526_000
HOST, DEVICE = 1, 2
DAMAGED = 0.005
# One exchange, for the benchmarks that need no variety: set monitor 1's brightness to 100.
REQUEST = b"\x010A0E0A\x0200100064\x03\x77\r"
REPLY = b"\x0100AF12\x020000100000640064\x03\x04\r"

# Microseconds since 1970, the RTAC code of the sender, and the bytes.
Packet = tuple[int, int, bytes]
Exchange = tuple[bytes, bytes]


def nec_frame(header: str, message: str) -> bytes:
    covered = f"0{header}{len(message) + 2:02X}\x02{message}\x03".encode()
    return b"\x01" + covered + bytes([reduce(xor, covered)]) + b"\r"


def nec(rng: random.Random) -> Exchange:
    monitor, value = rng.choice("ABCD"), f"{rng.randrange(101):04X}"
    code = rng.choice(["0010", "0012", "0062", "008C"])
    setting = f"00{code}000064{value}"
    kinds, request, reply = rng.choice(
        [("CD", code, setting), ("EF", code + value, setting), ("AB", "01D6", "0200D60000040001")]
    )
    return nec_frame(f"{monitor}0{kinds[0]}", request), nec_frame(f"0{monitor}{kinds[1]}", reply)


def pioneer(rng: random.Random) -> Exchange:
    request = reply = f"VOL{rng.randrange(61):03}"
    if rng.random() < 0.5:
        request, reply = "GAA", f"GAA1{rng.randrange(100_000):05}"
        reply += f"{sum(reply.encode()) % 256:02X}"
    return f"\x020{rng.randrange(1, 4)}{request}\x03".encode(), f"\x02{reply}\x03".encode()


def beka(rng: random.Random) -> Exchange:
    row, level = rng.randrange(8), rng.randrange(1000) / 10
    batch = rng.choice(["<CS>", f"<CM{row},0><WTLevel {level}>", f"<CV{row + 1},{level}>"]).encode()
    return batch + b"<CC" + bytes([sum(batch) % 256]) + b">", b"K0" + bytes([sum(b"K0")])


def conversation(frames: int) -> Iterator[Packet]:
    rng, now = random.Random(1), 1_790_000_000_000_000
    for _ in range(frames // 2):
        request, reply = rng.choice([nec, pioneer, beka])(rng)
        if rng.random() < 2 * DAMAGED:
            at = rng.randrange(len(reply))
            reply = reply[:at] + bytes([reply[at] ^ 1 << rng.randrange(8)]) + reply[at + 1 :]
        now += rng.randrange(650_000, 1_500_000)
        yield now, HOST, request
        now += rng.randrange(30_000, 150_000)
        yield now, DEVICE, reply


def block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def write(path: Path, packets: Iterable[Packet]) -> None:
    with path.open("wb") as file:
        file.write(block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)))
        file.write(block(1, struct.pack("<HHI", 250, 0, 0)))
        for time, sender, frame in packets:
            data = struct.pack(">IIB3x", *divmod(time, 1_000_000), sender) + frame
            head = struct.pack("<5I", 0, *divmod(time, 1 << 32), len(data), len(data))
            file.write(block(6, head + data))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    write(Path(sys.argv[1]), conversation(int(sys.argv[2]) if sys.argv[2:] else FRAMES))
