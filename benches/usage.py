"""What a running process has used so far. Linux only."""

from pathlib import Path


def cpu_seconds(pid: int) -> float:
    """The processor time of all its threads."""
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def peak_memory(pid: int) -> int:
    """The peak resident memory, in bytes."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
