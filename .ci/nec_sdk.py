"""Drives `simulate nec` with NEC's own client, by each way of reaching it. Run by .ci/clients."""

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path

from nec_pd_sdk.nec_pd_sdk import NECPD, PDDateTimeTuple

from harness import expect, tapline

BRIGHTNESS, INPUT, UNKNOWN = 0x0010, 0x0060, 0xFFFF
ON, OFF = 1, 4
# The client sends a request again if it dislikes the reply, so the count shows that it never did.
REQUESTS = 21


def connect(port: str) -> NECPD:
    if not port.startswith("tcp://"):
        return NECPD.from_com_port(port)
    host, number = port.removeprefix("tcp://").split(":")
    return NECPD.from_ip_address(host, int(number))


def converse(monitor: NECPD) -> None:
    monitor.helper_set_destination_monitor_id(1)
    # These values give a reply the check codes that trip drivers up: 0D, 01, 02 and 03.
    for level in (9, 5, 6, 7):
        expect("set brightness", monitor.command_set_parameter(BRIGHTNESS, level).result, 0)
        reply = monitor.command_get_parameter(BRIGHTNESS)
        expect("brightness", (reply.result, reply.current_value, reply.max_value), (0, level, 100))
    expect("input", monitor.command_get_parameter(INPUT).current_value, 0x11)
    expect("unknown parameter", monitor.command_get_parameter(UNKNOWN).result, 1)

    expect("first power state", monitor.command_power_status_read(), ON)
    expect("power off", monitor.command_power_status_set(OFF), OFF)
    expect("power state", monitor.command_power_status_read(), OFF)
    expect("power on", monitor.command_power_status_set(ON), ON)

    expect("model", monitor.command_model_name_read(), "LCD4010")
    expect("serial number", monitor.command_serial_number_read(), "SIM000001")

    clock = PDDateTimeTuple(
        status=0, year=27, month=12, day=31, weekday=5, hour=23, minute=59, daylight_savings=0
    )
    expect("set clock", monitor.command_date_and_time_write(clock), clock)
    expect("clock", monitor.command_date_and_time_read(), clock)

    # 1080p at 60 Hz has 1125 lines, so 67.50 kHz.
    expect("timing report", monitor.command_get_timing_report(), (0b11, 6750, 6000))
    expect("self-diagnosis", monitor.command_self_diagnosis_status_read(), [0])
    monitor.command_save_current_settings()


def check_rows(rows: Path) -> None:
    """tapline must have read the same conversation: each request sound, and answered once."""
    records = [json.loads(line) for line in rows.read_text().splitlines()]
    frames = [(it["dir"], it["status"]) for it in records if it["status"] != "event"]
    expect(f"the {rows.stem}'s rows", frames, [("host", "ok"), ("device", "ok")] * REQUESTS)


def check(*ways: str) -> None:
    """The client goes in by the first way. If there is a second, a bridge goes on by that."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def port(way: str, link: str) -> str:
            return f"pty:{folder / link}" if way == "pty" else "listen://0"

        with ExitStack() as running:
            simulate = ["simulate", "nec", "--on", port(ways[-1], "monitor")]
            entrance = running.enter_context(tapline(folder / "simulator.jsonl", *simulate))
            if len(ways) > 1:
                ends = ["--host", port(ways[0], "tap"), "--device", entrance]
                bridge = tapline(folder / "bridge.jsonl", "decode", "--bridge", *ends)
                entrance = running.enter_context(bridge)
            monitor = connect(entrance)
            running.callback(monitor.close)
            converse(monitor)
        for rows in folder.glob("*.jsonl"):
            check_rows(rows)
    print(f"ok: nec-pd-sdk -> {' -> bridge -> '.join(ways)} -> simulate nec")


if __name__ == "__main__":
    for first in ("pty", "tcp"):
        check(first)
        for second in ("pty", "tcp"):
            check(first, second)
