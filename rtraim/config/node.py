"""The config sections of the node's links: broker, receiver and outputs."""

import ipaddress
import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple
from urllib.parse import unquote

from msgspec import Meta, structs

from rtraim.config.values import Section
from rtraim.errors import InputError

LOOPBACK = "127.0.0.1"
EMBEDDED = "embedded"
MQTT_PORT = 1883  # MQTT 3.1.1, section 4.2
MQTT_TLS_PORT = 8883
MAX_PORT = 65_535
MAX_CREDENTIAL_BYTES = 65_535  # MQTT 3.1.1, section 3.1.3
LOWEST_BAUD, HIGHEST_BAUD = 300, 12_000_000

_Baud = Annotated[int, Meta(ge=LOWEST_BAUD, le=HIGHEST_BAUD)]
_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))?(?::(?P<port>\d{1,5}))?/?",
    re.ASCII,
)


class Address(NamedTuple):
    """A TCP address. To a server, port 0 means any free port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach `host`. No name but `localhost` is trusted to be local."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def parse_address(text: str, default_port: int) -> Address:
    """`HOST:PORT`, `HOST`, `PORT` or nothing; the host defaults to loopback.

    The error does not repeat the text, since a mistyped address may hold a password.
    """
    match = _HOST_AND_PORT.fullmatch(f":{text}" if text.isdecimal() else text)
    if match is None or int(match["port"] or 0) > MAX_PORT:
        raise InputError(f"an address must be HOST:PORT, HOST or PORT, with a port of at most {MAX_PORT}")
    return Address(match["ipv6"] or match["name"] or LOOPBACK, int(match["port"] or default_port))


class Mqtt(Section, frozen=True):
    """The broker: `mqtt://HOST:PORT`, `mqtts://HOST:PORT`, `embedded` or `embedded://HOST:PORT`.

    A user name and password in the URL are moved to their own keys, so `url` is always safe to show.
    """

    url: str | None = None
    username: str | None = None
    password: str | None = None
    password_file: str | None = None
    ca_file: str | None = None  # trusted in place of the system's authorities
    cert_file: str | None = None  # our own certificate, for a broker that asks for one
    key_file: str | None = None

    def __post_init__(self) -> None:
        if self.url is not None:
            self._normalise(self.url.strip())
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs cert_file")
        if (self.ca_file or self.cert_file) and self.url and self.scheme == "mqtt":
            raise InputError("ca_file and cert_file need an mqtts:// URL; mqtt:// is not encrypted")
        for credential in filter(None, (self.username, self.password)):
            if (
                len(credential.encode(errors="replace")) > MAX_CREDENTIAL_BYTES
                or not credential.isprintable()
            ):
                raise InputError(
                    f"username and password must be at most {MAX_CREDENTIAL_BYTES} bytes of text"
                )

    def _normalise(self, url: str) -> None:
        match = re.fullmatch(r"(?is)(mqtts?(?=://.)|embedded)(?:$|:(?://)?(?:(.*)@)?(.+))", url)
        if match is None:
            raise InputError("url must be mqtt://HOST:PORT, mqtts://HOST:PORT, embedded or embedded:PORT")
        scheme, credentials, place = match[1].lower(), match[2], match[3]
        address = parse_address(place or "", MQTT_TLS_PORT if scheme == "mqtts" else MQTT_PORT)
        if address.port == 0 and scheme != EMBEDDED:
            raise InputError("url needs a port other than 0")
        structs.force_setattr(self, "url", f"{scheme}://{address}" if place else scheme)
        for key, value in zip(("username", "password"), (credentials or "").split(":", 1), strict=False):
            if value:
                structs.force_setattr(self, key, unquote(value))

    @property
    def scheme(self) -> str:
        """`mqtt`, `mqtts` or `embedded`, which is also what no URL means."""
        return (self.url or EMBEDDED).partition("://")[0]

    @property
    def address(self) -> Address:
        """Where the broker listens."""
        return parse_address((self.url or EMBEDDED).partition("://")[2], MQTT_PORT)

    def __rich_repr__(self) -> Iterator[tuple[str, object]]:  # type: ignore[override]
        for key, value in structs.asdict(self).items():
            yield key, "***" if key == "password" and value else value

    def __repr__(self) -> str:
        return f"Mqtt({', '.join(f'{key}={value!r}' for key, value in self.__rich_repr__())})"


class Receiver(Section, frozen=True):
    """The receiver of `rtraim run`."""

    port: str | None = None  # a device, or socket://HOST:PORT
    baud: _Baud | None = None  # detected if not given
    configure: bool = False  # turn on a u-blox receiver's raw messages, in RAM only
    navigation: tuple[str, ...] = ()  # RINEX navigation files to start from

    def __post_init__(self) -> None:
        _refuse_credentials("port", self.port)


class Output(Section, frozen=True):
    """What `rtraim run` writes and serves besides MQTT. Other commands take these from flags alone."""

    solutions: str | None = None  # JSON Lines, or CSV if the name ends in .csv
    record: str | None = None  # the receiver's bytes
    append: bool = False  # add to those two files instead of replacing them
    nmea: str | None = None  # a device, or socket://HOST:PORT to listen on
    nmea_baud: _Baud | None = None
    display: bool = False  # serve the cockpit page
    display_at: str | None = None  # its HOST:PORT; implies `display`
    allow_remote: bool = False  # let servers listen beyond loopback

    def __post_init__(self) -> None:
        _refuse_credentials("nmea", self.nmea)
        _refuse_credentials("display_at", self.display_at)

    @property
    def wants_display(self) -> bool:
        """An address asks for the display too."""
        return self.display or self.display_at is not None

    @property
    def feeds_a_map(self) -> bool:
        """Whether positions go to a moving map."""
        return bool(self.nmea)


def _refuse_credentials(key: str, value: str | None) -> None:
    if value and "@" in value and not value.startswith("/"):
        raise InputError(f"{key} takes no user name or password")
