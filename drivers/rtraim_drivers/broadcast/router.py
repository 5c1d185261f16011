"""Hands each raw page to the message that it belongs to."""

from collections import defaultdict

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import Health, NavigationMessage, why_unhealthy
from rtraim.gnss.records import Record
from rtraim_drivers.broadcast import beidou, beidou_cnav, galileo, glonass, gps, gps_cnav
from rtraim_drivers.broadcast.assembly import Assembler, Page
from rtraim_drivers.broadcast.silence import SILENCE, SilenceWatch, main_message
from rtraim_drivers.stream import Stream

_ASSEMBLERS: dict[NavigationMessage, type[Assembler]] = {
    "LNAV": gps.Lnav,
    "CNAV": gps_cnav.Cnav,
    "INAV": galileo.Inav,
    "FNAV": galileo.Fnav,
    "D1": beidou.D1,
    "CNV1": beidou_cnav.Cnv1,
    "CNV2": beidou_cnav.Cnv2,
    "FDMA": glonass.Strings,
}


class PageRouter:
    """The raw navigation messages of every satellite in one stream."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._assemblers: dict[str, dict[NavigationMessage, Assembler]] = defaultdict(dict)
        self._silence = SilenceWatch()

    def decode(self, page: Page) -> list[Record]:
        """The records that a page gives or completes. Raises `BadFrame`."""
        if page.message == "D2":
            records = beidou.geostationary(page)
        else:
            records = self._assembler(page.satellite, page.message).decode(page)
        self._silence.hear(page)
        if any(isinstance(record, Health) and why_unhealthy(record) for record in records):
            for message, assembler in self._assemblers[page.satellite].items():
                if message != page.message:
                    assembler.start_over()
        return records

    def silence_alarms(self, epoch: Epoch) -> list[Record]:
        """Call at each epoch, for the alarms of satellites that have long sent nothing good."""
        self._stream.epoch = epoch
        return [
            record
            for satellite in self._silence.silent(epoch)
            for record in self._assembler(satellite, main_message(satellite)).alarm(SILENCE, epoch.time_s)
        ]

    def _assembler(self, satellite: str, message: NavigationMessage) -> Assembler:
        assemblers = self._assemblers[satellite]
        if message not in assemblers:
            assemblers[message] = _ASSEMBLERS[message](satellite, message, self._stream)
        return assemblers[message]
