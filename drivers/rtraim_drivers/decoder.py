"""A receiver's bytes in, records out, whichever protocols it speaks."""

import datetime
from collections.abc import Callable, Collection

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import ALARM_HEALTH, AnyEphemeris, Health
from rtraim.gnss.records import Notice, Record
from rtraim_drivers.broadcast.router import PageRouter
from rtraim_drivers.formats import ProtocolName
from rtraim_drivers.framing import Frame, Framer
from rtraim_drivers.nmea.driver import NmeaDriver
from rtraim_drivers.repeats import RepeatFilter
from rtraim_drivers.rtcm.driver import RtcmDriver
from rtraim_drivers.sbf.driver import SbfDriver
from rtraim_drivers.stream import BadFrame, MixedIssues, Stream
from rtraim_drivers.ubx.driver import UbxDriver
from rtraim_drivers.week import WeekResolver

# What to turn on, for measurements and for navigation data.
_NEEDED: dict[ProtocolName, tuple[str, str]] = {
    "UBX": ("UBX RXM-RAWX", "UBX RXM-SFRBX (--configure does it)"),
    "RTCM3": ("RTCM 3 MSM4 to MSM7", "RTCM 1019, 1020, 1042, 1045 and 1046"),
    "SBF": ("SBF MeasEpoch", "SBF RawNavBits, or GPSNav, GALNav, BDSNav and GLONav"),
}
SMOOTHING_WARNING = (
    "the receiver declares that it smooths the code, which the error model does not allow for: "
    "turn its smoothing off"
)


class Decoder:
    """Decodes one stream of UBX, RTCM 3, SBF and NMEA, in any mixture. It has no I/O and no clock.

        decoder = Decoder()
        records = decoder.feed(Path("flight.ubx").read_bytes()) + decoder.finish()

    How the stream is cut into chunks never changes the records. Bad data never raises: it costs the damaged
    frame alone, and a `Notice` gives the offset. The lines of JSON that gpsd adds are passed over.

    `date` is needed only by RTCM 3, until the stream itself gives the week. Without it, RTCM epochs are
    held back until then and come all at once: so on a live link, always give one, if only today's. The
    stream's date then wins, unless it is whole rollovers of 1,024 weeks away, as when a receiver lost count.

    Give every record to `Monitor.feed`, in order. Their kinds are:

    - `Epoch`: the ranges, carriers, Dopplers and signal strengths of one instant.
    - `Ephemeris`, `GlonassEphemeris`: one satellite's orbit and clock, with the page that completes them.
    - `Health`: a health word or an alarm, which counts without waiting for a whole ephemeris.
    - `InterSignalCorrections`: a GPS satellite's signal delays.
    - `Klobuchar`, `LeapSeconds`: GPS's ionosphere model, and GPS time less UTC, once they are confirmed.
    - `Repeat`: any of that navigation data, heard again unchanged. It keeps a warning in force, and restores
      what the monitor dropped after spoofing.
    - `GalileoPage`, `EphemerisBits`: for OSNMA, each page of E1-B with its second, and the bits that an
      ephemeris was decoded from. The `HostClock` that OSNMA also needs comes from a live node.
    - `ReceiverFix`: the receiver's own position, and its height of the geoid.
    - `ReceiverInterference`: the receiver's own word on jamming, spoofing and authentication.
    - `Notice`: damage, skipped data or a warning, for the user.
    """

    def __init__(self, date: datetime.date | None = None) -> None:
        self._framer = Framer()
        self._stream = Stream(WeekResolver(date))
        self._rtcm = RtcmDriver(self._stream)
        router = PageRouter(self._stream)
        self._drivers: dict[ProtocolName, Callable[[bytes], list[Record]]] = {
            "UBX": UbxDriver(self._stream, router).decode,
            "RTCM3": self._rtcm.decode,
            "SBF": SbfDriver(self._stream, router).decode,
            "NMEA": NmeaDriver(self._stream).decode,
        }
        self._protocols: dict[ProtocolName, None] = {}
        self._counts = dict.fromkeys(
            ("bytes", "frames", "unframed_bytes", "damaged", "epochs", "ephemerides"), 0
        )
        self._repeats = RepeatFilter()
        self._smoothing_told = False
        self._last_refusal: str | None = None

    @property
    def protocols(self) -> tuple[str, ...]:
        """Those heard so far, in the order of their first frames."""
        return tuple(self._protocols)

    @property
    def counters(self) -> dict[str, int]:
        """Totals so far: bytes, frames, unframed_bytes, damaged, epochs and ephemerides."""
        return self._counts | {"unframed_bytes": self._counts["unframed_bytes"] + self._framer.unframed}

    def feed(self, data: bytes) -> list[Record]:
        """The records that these bytes complete. Navigation data that is not new comes as a `Repeat`."""
        self._counts["bytes"] += len(data)
        return self._decode(self._framer.feed(data))

    def finish(self) -> list[Record]:
        """Call once at the end of a log, for what is still held."""
        records = self._decode(self._framer.finish()) + self._sift(self._rtcm.finish())
        if self._framer.unframed:
            records.append(
                Notice("warning", f"the last {self._framer.unframed:,} bytes are not a whole frame")
            )
        if self._stream.unused_signals:
            text = "measurements of other constellations and signals"
            records.append(Notice("skipped", text, self._stream.unused_signals))
        for name, count in (self._stream.unread_measurements + self._stream.unread_navigation).items():
            records.append(Notice("skipped", f"{name} messages, which are not read", count))
        return records

    def diagnosis(self) -> str | None:
        """Why no epochs or no navigation data have come so far, and what to do; None if both have."""
        raw = [protocol for protocol in self._protocols if protocol in _NEEDED]
        if not self._counts["bytes"]:
            return "no bytes have been received"
        if not self._protocols:
            return (
                f"no UBX, RTCM 3, SBF or NMEA frame in {self._counts['bytes']:,} bytes: "
                "check the baud rate and the receiver's output"
            )
        if not raw:
            choices = "; or ".join(" and ".join(needed) for needed in _NEEDED.values())
            return f"the receiver sends only NMEA, which has no pseudoranges: enable {choices}"
        if not self._counts["epochs"]:
            return self._why_no_epochs(raw)
        if not self._stream.navigation_frames:
            choices = " or ".join(_NEEDED[protocol][1] for protocol in raw)
            lack = _only_unread(self._stream.unread_navigation) or "has no navigation data"
            return f"the stream {lack}: enable {choices}, or give a RINEX navigation file"
        if not self._counts["ephemerides"] and self._last_refusal:
            return f"no ephemeris has been decoded yet; {self._last_refusal}"
        return None

    def _why_no_epochs(self, raw: list[ProtocolName]) -> str:
        if self._rtcm.undated_epochs:
            return "RTCM 3 measurements carry no date, and the stream has not given it: use --date YYYY-MM-DD"
        if self._stream.native_measurements:
            return (
                self._last_refusal
                or "the receiver has not found the time yet: check the antenna and its sky view"
            )
        choices = "; or ".join(" and ".join(_NEEDED[protocol]) for protocol in raw)
        lack = _only_unread(self._stream.unread_measurements) or "has no raw measurements"
        if self._stream.unused_signals and not self._stream.unread_measurements:
            lack = "has measurements only of constellations and signals that are not used"
        return f"the stream {lack}: enable {choices}"

    def _decode(self, frames: list[Frame]) -> list[Record]:
        records: list[Record] = []
        for frame in frames:
            if frame.unframed:
                records += self._sift([self._gap_notice(frame)])
            self._protocols[frame.protocol] = None
            self._counts["frames"] += 1
            self._counts["unframed_bytes"] += frame.unframed
            try:
                decoded = self._drivers[frame.protocol](frame.data)
            except BadFrame as error:
                self._last_refusal = f"dropped the {frame.protocol} frame at byte {frame.offset}: {error}"
                decoded = [Notice("damage", self._last_refusal)]
                if isinstance(error, MixedIssues) and self._stream.now_s is not None:
                    decoded.append(Health(error.satellite, "LNAV", self._stream.now_s, ALARM_HEALTH))
            if self._stream.smoothing_declared and not self._smoothing_told:
                self._smoothing_told = True
                records.append(Notice("warning", SMOOTHING_WARNING))
            if decoded:
                records += self._sift(decoded)
        return records

    def _gap_notice(self, frame: Frame) -> Notice:
        if not self._counts["frames"]:  # streams start in mid-frame
            return Notice("skipped", "bytes before the first frame", frame.unframed)
        return Notice("damage", f"{frame.unframed:,} bytes before byte {frame.offset} are not a good frame")

    def _sift(self, records: list[Record]) -> list[Record]:
        """Count the records, and leave out those that only repeat the last of their kind."""
        now_s = self._stream.now_s or 0.0
        kept = [sifted for record in records if (sifted := self._repeats.sift(record, now_s)) is not None]
        for record in kept:
            if isinstance(record, Epoch):
                self._counts["epochs"] += 1
            elif isinstance(record, AnyEphemeris):
                self._counts["ephemerides"] += 1
            elif isinstance(record, Notice) and record.kind == "damage":
                self._counts["damaged"] += record.count
        return kept


def _only_unread(names: Collection[str]) -> str | None:
    verb = "is" if len(names) == 1 else "are"
    return f"has {' and '.join(sorted(names))}, which {verb} not read" if names else None
