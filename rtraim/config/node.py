"""The config sections of the node's links: broker, receiver and outputs."""

import ipaddress
import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple
from urllib.parse import unquote

from msgspec import Meta, structs

from rtraim.config.values import Section
from rtraim.errors import InputError

LOOPBACK = "127.0.0.1"
EMBEDDED = "embedded"
MQTT_PORT = 1883  # MQTT 3.1.1, section 4.2
MQTT_TLS_PORT = 8883
WEBSOCKET_PORT = 9001  # by custom
NTRIP_PORT, NTRIP_TLS_PORT = 2101, 443
GDL90_PORT = 4000  # where ForeFlight listens
MAX_PORT = 65_535
MAX_CREDENTIAL_BYTES = 65_535  # MQTT 3.1.1, section 3.1.3
LOWEST_BAUD, HIGHEST_BAUD = 300, 12_000_000

_Baud = Annotated[int, Meta(ge=LOWEST_BAUD, le=HIGHEST_BAUD)]
_NTRIP_SCHEME = re.compile("ntrip(?P<tls>s?)://", re.IGNORECASE)
_MOUNTPOINT = re.compile(r"[\w.~%+-][\w.~%+/-]*", re.ASCII)
_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))?(?::(?P<port>\d{1,5}))?/?",
    re.ASCII,
)


class Address(NamedTuple):
    """A TCP or UDP address. To a server, port 0 means any free port."""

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


def parse_destination(text: str, default_port: int) -> Address:
    """`HOST[:PORT]`, with or without `udp://`, for datagrams."""
    place = re.sub("(?i)^udp://", "", text.strip())
    if not place or (address := parse_address(place, default_port)).port == 0:
        raise InputError("a UDP destination must be HOST or HOST:PORT, with a port other than 0")
    return address


class Caster(NamedTuple):
    """Where an NTRIP stream is."""

    address: Address
    mountpoint: str
    tls: bool


def parse_caster(url: str) -> Caster | None:
    """`ntrip://HOST[:PORT]/MOUNT`, or `ntrips://` for TLS, which port 443 implies too. None for any other."""
    if not (start := _NTRIP_SCHEME.match(url)):
        return None
    place, _, mountpoint = url[start.end() :].partition("/")
    address = parse_address(place, NTRIP_TLS_PORT if start["tls"] else NTRIP_PORT)
    if not place or not _MOUNTPOINT.fullmatch(mountpoint):
        raise InputError("an NTRIP stream must be ntrip://[USER[:PASSWORD]@]HOST[:PORT]/MOUNTPOINT")
    return Caster(address, mountpoint, bool(start["tls"]) or address.port == NTRIP_TLS_PORT)


class _WithLogin(Section, frozen=True):
    """A section with the keys `username` and `password`. Printing it does not show the password."""

    def _take_login(self, credentials: str) -> None:
        """From the `USER[:PASSWORD]` of a URL."""
        for key, value in zip(("username", "password"), credentials.split(":", 1), strict=False):
            if value:
                structs.force_setattr(self, key, unquote(value))

    def __rich_repr__(self) -> Iterator[tuple[str, object]]:  # type: ignore[override]
        for key, value in structs.asdict(self).items():
            yield key, "***" if key == "password" and value else value

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self.__rich_repr__())})"
        )


class Mqtt(_WithLogin, frozen=True):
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
    prediction: bool = True  # publish one
    commands: bool = False  # take those of `rtraim select`
    websockets: str | int | None = None  # the HOST:PORT at which the embedded broker serves browsers

    def __post_init__(self) -> None:
        if self.url is not None:
            self._normalise(self.url.strip())
        self.websocket_address()
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs cert_file")
        if (self.ca_file or self.cert_file) and self.url and self.scheme == "mqtt":
            raise InputError("ca_file and cert_file need an mqtts:// URL; mqtt:// is not encrypted")
        _check_login(self.username, self.password)

    def _normalise(self, url: str) -> None:
        match = re.fullmatch(r"(?is)(mqtts?(?=://.)|embedded)(?:$|:(?://)?(?:(.*)@)?(.+))", url)
        if match is None:
            raise InputError("url must be mqtt://HOST:PORT, mqtts://HOST:PORT, embedded or embedded:PORT")
        scheme, credentials, place = match[1].lower(), match[2], match[3]
        address = parse_address(place or "", MQTT_TLS_PORT if scheme == "mqtts" else MQTT_PORT)
        if address.port == 0 and scheme != EMBEDDED:
            raise InputError("url needs a port other than 0")
        structs.force_setattr(self, "url", f"{scheme}://{address}" if place else scheme)
        self._take_login(credentials or "")

    @property
    def scheme(self) -> str:
        """`mqtt`, `mqtts` or `embedded`, which is also what no URL means."""
        return (self.url or EMBEDDED).partition("://")[0]

    @property
    def address(self) -> Address:
        """Where the broker listens."""
        return parse_address((self.url or EMBEDDED).partition("://")[2], MQTT_PORT)

    def websocket_address(self) -> Address | None:
        if self.websockets is None:
            return None
        try:
            return parse_address(re.sub("(?i)^ws://", "", str(self.websockets).strip()), WEBSOCKET_PORT)
        except InputError as error:
            raise InputError(f"websockets: {error}") from None


class Receiver(_WithLogin, frozen=True):
    """The receiver of `rtraim run`.

    A user name and password in an NTRIP URL are moved to their own keys, so `port` is always safe to show.
    """

    port: str | None = None  # a device, or a tcp://, socket://, gpsd://, ntrip:// or ntrips:// URL
    baud: _Baud | None = None  # detected if not given
    configure: bool = False  # turn on a u-blox receiver's raw messages, in RAM only
    navigation: tuple[str, ...] = ()  # RINEX navigation files to start from
    username: str | None = None  # this and the rest are for an NTRIP caster
    password: str | None = None
    password_file: str | None = None
    ca_file: str | None = None  # trusted in place of the system's authorities

    def __post_init__(self) -> None:
        url = (self.port or "").strip()
        if start := _NTRIP_SCHEME.match(url):
            credentials, _, place = url[start.end() :].rpartition("@")
            parse_caster(start[0] + place)  # what is left of a mistyped URL may be a password
            structs.force_setattr(self, "port", start[0].lower() + place)
            self._take_login(credentials)
        _refuse_credentials("port", self.port)
        _check_login(self.username, self.password)

    def at(self, port: str | None) -> "Receiver":
        """With the port of a command line. One caster's login is never sent to another."""
        if port is None:
            return self
        values: dict[str, Any] = structs.asdict(self) | {"port": port}
        ours, theirs = parse_caster(self.port or ""), parse_caster(Receiver(port).port or "")
        if ours and theirs and (ours.address, ours.tls) != (theirs.address, theirs.tls):
            values |= dict.fromkeys(("username", "password", "password_file", "ca_file"))
        return Receiver(**values)


class Output(Section, frozen=True):
    """What `rtraim run` writes and serves besides MQTT. Other commands take these from flags alone."""

    solutions: str | None = None  # JSON Lines; or CSV, KML or GPX if the name ends that way
    record: str | None = None  # the receiver's bytes
    append: bool = False  # add to those two files instead of replacing them
    nmea: str | None = None  # a device, tcp://HOST:PORT to listen on, or udp://HOST[:PORT]
    nmea_baud: _Baud | None = None
    display: bool = False  # serve the cockpit page
    display_at: str | None = None  # its HOST:PORT; implies `display`
    allow_remote: bool = False  # let servers listen beyond loopback
    gdl90: tuple[str, ...] | str = ()  # the HOST[:PORT] of each tablet
    nmea_best_service: bool = False  # NMEA is valid under a fallback too
    state: str | None = None  # the file that outlasts a restart, or "off"; by default in the state folder

    def __post_init__(self) -> None:
        self.tablets()
        _refuse_credentials("nmea", self.nmea)
        _refuse_credentials("display_at", self.display_at)

    @property
    def wants_display(self) -> bool:
        """An address asks for the display too."""
        return self.display or self.display_at is not None

    @property
    def feeds_a_map(self) -> bool:
        """Whether positions go to a moving map."""
        return bool(self.nmea or self.gdl90)

    def tablets(self) -> list[Address]:
        """Where GDL 90 goes."""
        given = [self.gdl90] if isinstance(self.gdl90, str) else self.gdl90
        try:
            return list(dict.fromkeys(parse_destination(text, GDL90_PORT) for text in given))
        except InputError as error:
            raise InputError(f"gdl90: {error}") from None


def _check_login(username: str | None, password: str | None) -> None:
    for text in filter(None, (username, password)):
        if len(text.encode(errors="replace")) > MAX_CREDENTIAL_BYTES or not text.isprintable():
            raise InputError(f"username and password must be at most {MAX_CREDENTIAL_BYTES} bytes of text")


def _refuse_credentials(key: str, value: str | None) -> None:
    if value and "@" in value and not value.startswith("/"):
        raise InputError(f"{key} takes no user name or password")
