"""Checks the Samsung and Modbus descriptions against independent clients. Run by .ci/clients."""

import asyncio
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient
from samsung_mdc import MDC

from harness import expect, tapline

TIMEOUT_SECONDS = 10
ILLEGAL_ADDRESS = 2


async def samsung_requests(port: str) -> None:
    async with MDC(port.removeprefix("tcp://"), timeout=TIMEOUT_SECONDS) as display:
        expect("power", await display.power(1), (MDC.power.POWER_STATE.ON,))
        expect("power off", await display.power(1, ["OFF"]), (MDC.power.POWER_STATE.OFF,))
        expect("volume", await display.volume(1), (20,))
        expect("set volume", await display.volume(1, [20]), (20,))


def modbus_requests(port: str, framer: FramerType) -> None:
    with ModbusSerialClient(port, framer=framer, timeout=TIMEOUT_SECONDS, retries=0) as unit:
        expect("register", unit.read_holding_registers(0).registers, [42])
        expect("write", unit.write_register(1, 3).registers, [3])
        expect("refusal", unit.read_holding_registers(0xFFFF).exception_code, ILLEGAL_ADDRESS)


def check(family: str, on: str, requests: int, converse: Callable[[str], None]) -> None:
    """The client must accept the simulator's replies, and tapline must find every frame valid."""
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder) / "rows"
        with tapline(rows, "simulate", family, "--on", on.format(folder=folder)) as port:
            converse(port)
        records = [json.loads(line) for line in rows.read_text().splitlines()]
    frames = [record for record in records if record["hex"]]
    expect("frames", [(it["family"], it["status"]) for it in frames], [(family, "ok")] * 2 * requests)
    expect("pairing", [it["reply_to"] for it in frames[1::2]], [it["n"] for it in frames[::2]])
    print(f"{family}: {requests} requests and their replies agree with the client")


check("samsung-mdc", "listen://127.0.0.1:0", 4, lambda port: asyncio.run(samsung_requests(port)))
check("modbus-rtu", "pty:{folder}/line", 3, lambda port: modbus_requests(port, FramerType.RTU))
check("modbus-ascii", "pty:{folder}/line", 3, lambda port: modbus_requests(port, FramerType.ASCII))
