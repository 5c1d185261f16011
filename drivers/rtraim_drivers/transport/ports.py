"""Naming and opening ports, with errors that say what to do."""

import errno
import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import serial
from serial.tools import list_ports

from rtraim.config.node import Address, parse_address
from rtraim.errors import InputError
from rtraim_drivers.transport.sharing import other_users

SOCKET_SCHEME = "socket://"
GPSD_PORT = 2947
READ_BYTES = 65_536

# Takes the bytes of a connection, and returns the receiver's bytes among them.
Unwrap = Callable[[bytes], bytes]


class Greeting(NamedTuple):
    """How a server wraps its stream, and the receiver's bytes that were read in learning that."""

    unwrap: Unwrap = bytes
    early: bytes = b""


class LinkLost(ConnectionError):
    """The link ended or could not be made. Trying again may help. The message is one line for the user."""


class PortError(LinkLost):
    """A serial port is missing, forbidden or busy: bad usage at start, but expected after an unplugging."""


class Refused(LinkLost):
    """A server has said no: bad usage at start, and no reason to try again soon."""


def scheme(port: str) -> str | None:
    """What stands before `://`, in lower case; None for a device."""
    start, separator, _ = port.partition("://")
    return start.lower() if separator else None


def socket_address(port: str) -> Address | None:
    """The address in `tcp://HOST:PORT` or `socket://HOST:PORT`, where no host means loopback."""
    if scheme(port) not in ("tcp", "socket"):
        return None
    address = parse_address(port.partition("://")[2], default_port=-1)
    if address.port < 0:
        raise InputError(f"{port}: expected {scheme(port)}://HOST:PORT")
    return address


def gpsd_address(port: str) -> tuple[Address, str] | None:
    """The address and the device, if one is named, in `gpsd://[HOST][:PORT][/DEVICE]`."""
    if scheme(port) != "gpsd":
        return None
    place, slash, path = port.partition("://")[2].partition("/")
    return parse_address(place, GPSD_PORT), (slash + path if path else "")


def describe(error: OSError) -> str:
    """The system's words for an error, without the layers that libraries wrap around them."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        return "TLS failed; the port may be one without it"
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or "no connection"


def open_serial(device: str, baud: int) -> serial.Serial:
    """A raw, non-blocking 8N1 port, locked against a second rtraim. Raises `PortError` or `InputError`."""
    if os.access(device, os.F_OK) and Path(device).is_file():
        raise InputError(f"{device} is a file, not a serial port: use `rtraim replay` for a recording")
    try:
        return serial.Serial(device, baud, timeout=0, exclusive=True)
    except OSError as error:
        raise PortError(f"{device}: {_explain(device, error)}") from error
    except (ValueError, OverflowError) as error:
        raise InputError(f"{device}: cannot be set to {baud} baud") from error


def _explain(device: str, error: OSError) -> str:
    if error.errno == errno.ENOENT:
        present = ", ".join(sorted(port.device for port in list_ports.comports()))
        return f"no such port; {f'those present are {present}' if present else 'no serial port is present'}"
    if error.errno in (errno.EACCES, errno.EPERM):
        return f"permission denied; run `sudo usermod -aG {_group(device)} $USER`, then log in again"
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        users = " and ".join(other_users(device)) or "such as gpsd, ModemManager or a second rtraim"
        return f"in use by another program, {users}"
    return describe(error) if error.errno else "not usable as a serial port"


def _group(device: str) -> str:
    """The group that owns the port, unless joining it would be bad advice."""
    try:
        group = Path(device).group()
    except (OSError, KeyError, NotImplementedError):
        return "dialout"
    return "dialout" if group == "root" else group
