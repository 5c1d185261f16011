"""What every navigation message needs: gathering pages into an ephemeris, and holding on to warnings."""

from abc import ABC, abstractmethod

from msgspec import Struct

from rtraim.gnss.navigation import ALARM_HEALTH, AnyEphemeris, Health, NavigationMessage, accuracy_problem
from rtraim.gnss.records import Record
from rtraim_drivers.bits import BitReader, Values
from rtraim_drivers.stream import Stream

MAX_PAGE_AGE_S = 300.0  # issues of data recur, so an old page must not complete a new ephemeris
SAME_FRAME_S = 15.0  # copies of a page that come within this time are from two signals of one frame
RELIABLE_DBHZ = 30.0  # at 50 bit/s, about one bit in 10¹⁰ is wrong here, and one in 10³ at 24 dB-Hz


class Page(Struct, frozen=True):
    """A subframe, page, string or message, with its parity or CRC not yet checked."""

    satellite: str
    message: NavigationMessage
    bits: int
    size: int
    received_s: float  # by the receiver's clock, so that one satellite's bad time field moves nothing
    band: str = "1"
    start_s: float | None = None  # when its first bit was sent, for a page of E1-B that can be dated

    def reader(self) -> BitReader:
        return BitReader(self.bits, self.size)


class Pages:
    """The latest pages of one satellite's message, until they make an ephemeris."""

    def __init__(self, needed: int, max_age_s: float) -> None:
        self._needed = needed
        self._max_age_s = max_age_s
        self._pages: dict[int, tuple[float, Values]] = {}

    def add(self, number: int, values: Values, now_s: float) -> Values | None:
        """Take in a page, and return the `whole`."""
        self._pages[number] = now_s, values
        return self.whole(now_s)

    def whole(self, now_s: float) -> Values | None:
        """The values of all pages together, if each is recent and they have one issue of data."""
        recent = [page for then_s, page in self._pages.values() if abs(now_s - then_s) <= self._max_age_s]
        if len(recent) < self._needed or len({page["issue"] for page in recent if "issue" in page}) > 1:
            return None
        whole: Values = {}
        for page in recent:
            whole |= page
        return whole

    def get(self, number: int) -> Values | None:
        return self._pages[number][1] if number in self._pages else None

    def drop(self, number: int) -> None:
        self._pages.pop(number, None)

    def clear(self) -> None:
        self._pages.clear()


class Assembler(ABC):
    """One satellite's message. Once it has warned, only a whole new ephemeris makes it healthy again."""

    needed_pages: int
    max_page_age_s = MAX_PAGE_AGE_S

    def __init__(self, satellite: str, message: NavigationMessage, stream: Stream) -> None:
        self._satellite = satellite
        self._message = message
        self._stream = stream
        self._pages = Pages(self.needed_pages, self.max_page_age_s)
        self._complaints: set[str] = set()  # the status fields that were bad when last heard
        self._has_warned = False
        self._last_heard: dict[int, tuple[float, Values]] = {}

    @abstractmethod
    def decode(self, page: Page) -> list[Record]:
        """The records that a page gives or completes. Raises `BadFrame`."""

    def alarm(self, cause: str, now_s: float, health: int = ALARM_HEALTH) -> list[Record]:
        """The data themselves are bad, so no page from before may be part of the next ephemeris."""
        self._pages.clear()
        return self._warn(now_s, health, f"unhealthy: {cause}")

    def start_over(self) -> None:
        """Another message has warned. One that warns too keeps its pages, which tell of the fault."""
        if not self._complaints:
            self._pages.clear()

    def _health(self, health: int, now_s: float, field: str = "health") -> list[Record]:
        """Note a health field. Call it before adding its page."""
        self._note(field, is_bad=bool(health))
        if health:
            return self._warn(now_s, health, None)
        return [] if self._has_warned else [Health(self._satellite, self._message, now_s, 0)]

    def _accuracy(self, accuracy_m: float | None, now_s: float) -> list[Record]:
        """Note the accuracy field, which counts at once like health. Call it before adding its page."""
        problem = accuracy_problem(accuracy_m)
        self._note("accuracy", is_bad=bool(problem))
        return (
            self._warn(now_s, ALARM_HEALTH, problem) if problem and self._complaints == {"accuracy"} else []
        )

    def _is_believable(self, page: Page, number: int, values: Values) -> bool:
        """For messages whose checks miss many errors: a weak signal's page must come alike in two frames."""
        first_s, last_values = self._last_heard.get(number, (0.0, None))
        if values != last_values:
            first_s = page.received_s
            self._last_heard[number] = first_s, values
        is_weak = self._stream.cn0_dbhz(page.satellite, page.band) < RELIABLE_DBHZ
        return not is_weak or abs(page.received_s - first_s) > SAME_FRAME_S

    def _complete(self, ephemeris: AnyEphemeris) -> list[Record]:
        if not self._complaints and self._has_warned:
            self._has_warned = False
            return [Health(self._satellite, self._message, ephemeris.transmit_s, 0), ephemeris]
        return [ephemeris]

    def _note(self, field: str, *, is_bad: bool) -> None:
        if is_bad:
            self._complaints.add(field)
        elif field in self._complaints:
            self._complaints.remove(field)
            self._pages.clear()

    def _warn(self, now_s: float, health: int, reason: str | None) -> list[Record]:
        self._has_warned = True
        return [Health(self._satellite, self._message, now_s, health, reason)]
