"""B-CNAV's accuracy indices in the raw pages, at the places that cssrlib reads them from."""

import pytest
from msgspec.structs import replace

from rtraim import Monitor
from rtraim.gnss.navigation import Ephemeris
from rtraim_drivers.checksums import append_crc24q
from tests.drivers.pages import RECEIVERS, pages_of
from tests.drivers.support import decode, log_records, only, set_bits

# By message and type of page, the first bit of SISAIoe or SISAIocb.
PLACES = [
    *(("CNV1", kind, start) for kind, start in ((1, 15), (1, 31), (2, 26), (3, 15), (4, 26))),
    *(("CNV2", kind, start) for kind, start in ((40, 42), (40, 58), (34, 53))),
]


def with_index(message, kind, start, index):
    """An ephemeris whose last page is of this type, with one index set."""
    *others, last = pages_of(message)
    content = bytearray((last.bits >> 24).to_bytes(last.size // 8 - 3))
    set_bits(content, 0 if message == "CNV1" else 6, 6, kind)
    set_bits(content, start, 5, index % 32)
    return [*others, replace(last, bits=append_crc24q(int.from_bytes(content)))]


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize(("message", "kind", "start"), PLACES)
def test_each_index_counts_as_it_does_from_rinex(receiver, message, kind, start):
    def heard(index):
        pages = receiver.pages(with_index(message, kind, start, index))
        return decode(receiver.epoch(0), pages, receiver.epoch(30), pages, receiver.epoch(31, ["C05"]))

    assert [only(Ephemeris, heard(index))[-1].accuracy_m for index in (-5, 6)] == [2.4, 24.0]
    for index in (15, -16):
        *_, solution = Monitor().run(heard(index))
        assert solution.satellites[0].reason == "no accuracy prediction"


def test_real_pages_end_with_the_best_accuracy(data):
    ephemerides = only(Ephemeris, log_records(data, "ubx-walk-2025"))
    last = {(one.satellite, one.message): one.accuracy_m for one in ephemerides if "CNV" in one.message}
    assert len(last) >= 12
    assert set(last.values()) == {2.4}
