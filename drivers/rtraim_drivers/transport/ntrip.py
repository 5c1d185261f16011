"""An NTRIP client. It asks as version 2 does, and takes the answer of either version.

Version 1's answer is not HTTP, and some casters bend version 2's, so no HTTP library will do.
"""

import asyncio
import base64
import re
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from rtraim.config.node import Caster
from rtraim.version import __version__
from rtraim_drivers.transport.ports import READ_BYTES, Greeting, LinkLost, Refused, Unwrap

MAX_HEADER_LINES = 100
MAX_SIZE_LINE_BYTES = 256
SOURCE_TABLE_S = 1.0  # to see whether an answer is one, and to read its mountpoints for an error message
MOUNTPOINTS_NAMED = 5
_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/1\.[01]) (\d{3})")
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,8})[ \t]*(?:;.*)?")
_TABLE_START = re.compile(rb"\s*(STR;|CAS;|NET;|ENDS)")
_TABLE_START_BYTES = 4
_MOUNTPOINT = re.compile(rb"STR;([\w.-]{1,100});")


class Login(NamedTuple):
    """What a caster may ask for. With no `tls`, the system's authorities are trusted."""

    username: str | None = None
    password: str | None = None
    tls: ssl.SSLContext | None = None

    def __repr__(self) -> str:
        return f"Login(username={self.username!r})"


async def request(
    name: str, caster: Caster, login: Login, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> Greeting:
    """Ask for the mountpoint's stream. No error repeats the caster's words, which may echo the request."""
    writer.write(_request(caster, login))
    try:
        first_line = await reader.readline()
        if not first_line:
            raise LinkLost(f"{name}: closed by the other end")
        if not (status := _STATUS.match(first_line)):
            raise _unexpected(name, first_line, login)
        protocol, code = status[1], int(status[2])
        if protocol != b"SOURCETABLE" and code != 200:
            raise _failure(name, code, login)
        headers = {} if protocol == b"ICY" else await _headers(reader)
    except ValueError:  # an endless line
        raise _unexpected(name, b"", login) from None
    content = headers.get(b"content-type", b"")
    if content.startswith(b"text/html") and protocol != b"SOURCETABLE":
        raise _unexpected(name, b"", login)
    unwrap: Unwrap = _WithoutBlankLine() if protocol == b"ICY" else bytes
    if b"chunked" in headers.get(b"transfer-encoding", b""):
        unwrap = Dechunker(name)
    if content.startswith(b"gnss/data"):
        return Greeting(unwrap)
    # Some casters send their source table under the headers of a stream.
    start = await _read_until(lambda body: len(body.lstrip()) >= _TABLE_START_BYTES, reader, unwrap)
    if protocol == b"SOURCETABLE" or content.startswith(b"gnss/sourcetable") or _TABLE_START.match(start):
        table = await _read_until(_has_enough_names, reader, unwrap, start)
        raise Refused(f"{name}: the caster has no such mountpoint{_offer(table)}")
    return Greeting(unwrap, start)


def _request(caster: Caster, login: Login) -> bytes:
    lines = [
        f"GET /{caster.mountpoint} HTTP/1.1",
        f"Host: {caster.address}",
        "Ntrip-Version: Ntrip/2.0",
        f"User-Agent: NTRIP rtraim/{__version__}",
        "Connection: close",
    ]
    if login.username:
        credentials = f"{login.username}:{login.password or ''}".encode()
        lines.append(f"Authorization: Basic {base64.b64encode(credentials).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


async def _headers(reader: asyncio.StreamReader) -> dict[bytes, bytes]:
    headers: dict[bytes, bytes] = {}
    for _ in range(MAX_HEADER_LINES):
        key, _colon, value = (await reader.readline()).lower().partition(b":")
        if not key.strip():
            return headers
        headers[key.strip()] = value.strip()
    raise ValueError("too many headers")


async def _read_until(
    is_enough: Callable[[bytes], bool], reader: asyncio.StreamReader, unwrap: Unwrap, body: bytes = b""
) -> bytes:
    """More of the answer's body, as far as it comes in time. A lost link shows again at the next read."""
    with suppress(OSError):
        async with asyncio.timeout(SOURCE_TABLE_S):
            while len(body) < READ_BYTES and not is_enough(body) and (data := await reader.read(READ_BYTES)):
                body += unwrap(data)
    return body


def _has_enough_names(table: bytes) -> bool:
    return len(_MOUNTPOINT.findall(table)) > MOUNTPOINTS_NAMED


def _offer(table: bytes) -> str:
    """The first mountpoints of a source table, as the end of a sentence."""
    names = [found.decode() for found in _MOUNTPOINT.findall(table)]
    more = " and more" if len(names) > MOUNTPOINTS_NAMED else ""
    return f"; it offers {', '.join(names[:MOUNTPOINTS_NAMED])}{more}" if names else ""


def _failure(name: str, code: int, login: Login) -> LinkLost:
    if code in (401, 403):
        problem = "refused the user name or password" if login.username else "needs a user name and password"
        return Refused(f"{name}: the caster {problem}")
    if code == 404:
        return Refused(f"{name}: the caster has no such mountpoint")
    may_pass = code >= 500 or code in (408, 409, 429)
    return (LinkLost if may_pass else Refused)(f"{name}: the caster answered with HTTP status {code}")


def _unexpected(name: str, line: bytes, login: Login) -> LinkLost:
    if line.upper().startswith(b"ERROR - BAD PASSWORD"):  # as the oldest casters put it
        return _failure(name, 401, login)
    return Refused(f"{name}: the answer is not NTRIP; for a raw stream, use tcp://HOST:PORT")


class _WithoutBlankLine:
    """Some version 1 casters follow their answer with a blank line, and some do not."""

    def __init__(self) -> None:
        self._has_begun = False

    def __call__(self, data: bytes) -> bytes:
        if not self._has_begun:
            data = data.lstrip(b"\r\n")
            self._has_begun = bool(data)
        return data


class Dechunker:
    """Undoes HTTP's chunked coding (RFC 9112, section 7.1). No byte waits for the end of its chunk."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._line = b""  # the unfinished one between two chunks
        self._left = 0  # bytes of the present chunk
        self._end: str | None = None

    def __call__(self, data: bytes) -> bytes:
        content = bytearray()
        while data and not self._end:
            if self._left:
                part, data = data[: self._left], data[self._left :]
                content += part
                self._left -= len(part)
            else:
                data = self._take_line(data)
        if self._end and not content:
            raise LinkLost(f"{self._name}: {self._end}")
        return bytes(content)

    def _take_line(self, data: bytes) -> bytes:
        line, newline, rest = (self._line + data).partition(b"\n")
        self._line = b"" if newline else line
        if size := newline and _CHUNK_SIZE.fullmatch(line.strip()):
            self._left = int(size[1], 16)
            self._end = None if self._left else "the caster ended the stream"
        elif len(line) > MAX_SIZE_LINE_BYTES or (newline and line.strip()):
            self._end = "the caster's chunks are damaged"
        return rest
