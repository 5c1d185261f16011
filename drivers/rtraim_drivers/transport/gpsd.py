"""Taking a receiver's raw bytes from gpsd, so that other programs can use the receiver too."""

import asyncio
import json
import re

from rtraim.parsing import parse_json
from rtraim_drivers.transport.ports import Greeting, LinkLost, Refused

RAW_BINARY = 2  # gpsd's mode that passes each packet on as it came
_REPORT_START = b'{"class":"'
_REPORT = re.compile(re.escape(_REPORT_START) + rb"[^\r\n]*\}\r\n")
# A report whose end has not come. A shorter start may be a frame's last bytes, which must not wait.
_UNFINISHED = re.compile(rb'\{"c(?:l(?:a(?:s(?:s(?:"(?::(?:"[ -~]{0,4096}\r?)?)?)?)?)?)?)?\Z')


async def watch(
    name: str, device: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> Greeting:
    """Ask for one device's packets; with no `device`, those of the only one. Nothing reaches the receiver."""
    writer.write(b"?DEVICES;\n")
    devices = await _devices(name, reader)
    if not devices:
        raise LinkLost(f"{name}: gpsd has no receiver")
    if device and device not in devices:
        raise LinkLost(f"{name}: gpsd has no such device, only {', '.join(devices)}")
    if not device and len(devices) > 1:  # two receivers' frames would be taken for one's
        raise Refused(f"{name}: gpsd has {' and '.join(devices)}; name one, as in {name}{devices[0]}")
    request = {"enable": True, "raw": RAW_BINARY, "device": device or devices[0]}
    writer.write(b"?WATCH=%b;\n" % json.dumps(request, separators=(",", ":")).encode())
    return Greeting(WithoutReports())


async def _devices(name: str, reader: asyncio.StreamReader) -> list[str]:
    try:
        while line := await reader.readline():
            if (report := parse_json(line))["class"] == "DEVICES":
                paths = (device["path"] for device in report["devices"])
                return [path for path in paths if path.isprintable() and not path.startswith("/dev/pps")]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise Refused(f"{name}: the answer is not gpsd's; for a raw stream, use tcp://HOST:PORT") from None
    raise LinkLost(f"{name}: closed by the other end")


class WithoutReports:
    """Takes gpsd's own lines of JSON out of the stream."""

    def __init__(self) -> None:
        self._held = b""

    def __call__(self, data: bytes) -> bytes:
        data = _REPORT.sub(b"", self._held + data)
        unfinished = _UNFINISHED.search(data)
        end = unfinished.start() if unfinished else len(data)
        self._held = data[end:]
        return data[:end]
