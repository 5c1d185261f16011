from itertools import takewhile

import pytest

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.time import from_calendar
from rtraim_replay.reading.rinex import read_rinex


@pytest.fixture(scope="session")
def esbc_records(data):
    """The first two hours of the station's day."""
    end_s = from_calendar(2020, 6, 25, 2)
    records = read_rinex(sorted((data / "esbc-2020-177").glob("ESBC*")))
    return list(takewhile(lambda record: not isinstance(record, Epoch) or record.time_s < end_s, records))
