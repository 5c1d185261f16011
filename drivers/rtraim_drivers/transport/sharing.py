"""Which other programs have a serial port open."""

import os
import stat
from contextlib import suppress
from pathlib import Path

PROCESSES = Path("/proc")
_TERMINAL_MASTER = "/ptmx"  # whoever holds one is the far end of a pseudo-terminal, and no rival reader


def other_users(device: str) -> list[str]:
    """The programs that have a serial port open. Only Linux tells, and only of those that we may see."""
    try:
        if not stat.S_ISCHR(Path(device).stat().st_mode):
            return []
        processes = [
            one for one in PROCESSES.iterdir() if one.name.isdecimal() and int(one.name) != os.getpid()
        ]
    except (OSError, ValueError):
        return []
    port, users = os.path.realpath(device), []
    for process in processes:
        files = _open_files(process)
        if port in files and not any(file.endswith(_TERMINAL_MASTER) for file in files):
            with suppress(OSError):  # it has just ended
                name = (process / "comm").read_text(errors="replace").strip()
                users.append(f"{name if name.isprintable() else 'a program'} (process {process.name})")
    return users


def _open_files(process: Path) -> set[str]:
    files = set()
    with suppress(OSError):
        for descriptor in (process / "fd").iterdir():
            with suppress(OSError):
                files.add(str(descriptor.readlink()))
    return files
