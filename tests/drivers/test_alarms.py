"""Each alarm that a satellite can broadcast, from a receiver's bytes to the choice of ephemeris."""

import pytest
from msgspec.structs import replace

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import MARGINAL, NO_ACCURACY, UNHEALTHY
from rtraim.gnss.records import NavigationRecord
from rtraim.positioning.navigation_store import NO_NEW_EPHEMERIS, NavigationStore
from rtraim_drivers import Decoder
from rtraim_drivers.broadcast import galileo
from rtraim_drivers.broadcast.assembly import Page
from rtraim_drivers.checksums import append_crc24q
from tests.drivers.pages import (
    RECEIVERS,
    START_S,
    WITH_EPHEMERIS,
    Septentrio,
    cnav,
    edited_subframe,
    ephemeris_of,
    pages_of,
)

USED = "used"


class Sky:
    """A receiver, a decoder and a store."""

    def __init__(self, receiver):
        self.receiver, self.decoder, self.store, self.after_s = receiver, Decoder(), NavigationStore(), 0

    def feed(self, data):
        for record in self.decoder.feed(data):
            if isinstance(record, NavigationRecord):
                self.store.add(record)

    def send(self, pages, wait_s=6, tracked=(), cn0=44):
        """Then, what is said of the satellite of the first page."""
        self.after_s += wait_s
        self.feed(self.receiver.epoch(self.after_s, tracked, cn0) + self.receiver.pages(pages))
        return self.verdict(pages[0].satellite, pages[0].message)

    def known(self, satellite="G05"):
        return self.store.lookup(satellite, START_S + self.after_s)

    def verdict(self, satellite, message):
        combinations = CONSTELLATIONS[satellite[0]].combinations
        name = next((c for c in combinations if message in c.messages), combinations[-1]).name
        answer = self.known(satellite).by_combination[name]
        return answer if isinstance(answer, str) else USED


@pytest.fixture(params=RECEIVERS)
def sky(request):
    return Sky(request.param)


def setting(start, *values):
    def edit(data):
        data[start : start + len(values)] = values

    return edit


def flipping(word, mask):
    def edit(data):
        data[word] ^= mask

    return edit


# The subframe, the change to its words, whether its parity holds, and the reason.
LNAV_ALARMS = {
    "default data": (1, setting(2, *[0xAAAAAA] * 8), False, "default navigation data"),
    "default data with parity": (2, setting(2, *[0x555555] * 8), True, "default navigation data"),
    "zeros": (0, setting(2, *[0] * 8), True, "all zeros or all ones"),
    "ones": (2, setting(2, *[0xFFFFFF] * 8), False, "all zeros or all ones"),
    "parity": (1, setting(2, 1, 2, 3, 4, 5), False, "five words in a row"),
    "preamble": (1, flipping(0, 0x100000), True, "preamble"),
    "alert": (2, flipping(1, 1 << 6), True, "alert flag"),
    "IODE": (1, flipping(2, 1 << 16), True, "IODE and IODC differ"),
    "second IODE": (2, flipping(9, 1 << 16), True, "IODE and IODC differ"),
}


@pytest.mark.parametrize("alarm", LNAV_ALARMS)
def test_a_gps_alarm_lasts_until_a_whole_new_ephemeris(sky, alarm):
    index, edit, mend_parity, reason = LNAV_ALARMS[alarm]
    good = pages_of("LNAV")
    bad = [*good[:index], edited_subframe(good[index], edit, mend_parity), *good[index + 1 :]]
    assert sky.send(good) == USED
    assert reason in sky.send(bad[: index + 1])
    for page in bad[index + 1 :] + bad + bad[: index + 1]:
        assert sky.send([page]).startswith("unhealthy")
    assert [sky.send([page]) == USED for page in pages_of("LNAV", after_s=90)] == [False, False, True]


def test_a_cutover_and_a_few_bad_words_are_no_alarm(sky):
    good = pages_of("LNAV")
    noisy = edited_subframe(good[1], flipping(4, 1), mend_parity=False)
    cut_over = pages_of("LNAV", after_s=30, issue=8)
    assert sky.send(good) == USED
    assert {sky.send([page]) for page in [noisy, good[0], *cut_over[1:], *cut_over]} == {USED}


def test_a_wrong_preamble_with_bad_parity_is_an_alarm_when_it_comes_again(sky):
    sky.send(pages_of("LNAV"))
    first, second, _ = (edited_subframe(page, flipping(0, 0x100000), False) for page in pages_of("LNAV"))
    assert (sky.send([first]), sky.send([second])) == (USED, "unhealthy: its preamble is wrong")


def test_pages_that_septentrio_marks_as_failed_are_an_alarm_but_not_damage():
    sky = Sky(Septentrio)
    sky.send(pages_of("LNAV"))
    one_word, default = (
        edited_subframe(pages_of("LNAV")[1], setting(2, *[0xAAAAAA] * n), False) for n in (1, 8)
    )
    sky.feed(Septentrio.pages([one_word], passed=0))
    assert sky.verdict("G05", "LNAV") == USED
    sky.feed(Septentrio.pages([default], passed=0))
    assert "default" in sky.verdict("G05", "LNAV")
    assert sky.decoder.counters["damaged"] == 0


@pytest.mark.parametrize("message", WITH_EPHEMERIS)
def test_bad_health_lasts_until_a_whole_new_ephemeris(sky, message):
    health = {"INAV": 0b10, "FNAV": 0b10000}.get(message, 1)
    assert sky.send(pages_of(message)) == USED
    assert sky.send(pages_of(message, health=health), wait_s=30) == UNHEALTHY
    if message != "CNV1":
        assert sky.send(pages_of(message)[:-1], wait_s=30) == UNHEALTHY
    sky.send(pages_of(message, after_s=90), wait_s=30)
    assert sky.send(pages_of(message, after_s=120), wait_s=30) == USED


@pytest.mark.parametrize(
    ("message", "page", "accuracy_m", "reason"),
    [("LNAV", 0, 96.0, MARGINAL), ("LNAV", 0, None, NO_ACCURACY), ("INAV", 3, None, NO_ACCURACY),
     ("D1", 0, 96.0, MARGINAL), ("FDMA", 3, None, NO_ACCURACY)],
)  # fmt: skip
def test_a_poor_accuracy_counts_from_its_own_page(sky, message, page, accuracy_m, reason):
    assert sky.send(pages_of(message)) == USED
    assert sky.send([pages_of(message, after_s=30, accuracy_m=accuracy_m, issue=8)[page]], 30) == reason


def test_dummy_pages_on_e5a_keep_a_satellite_out_for_hours(sky):
    dummy = Page("E05", "FNAV", append_crc24q(63 << 208), galileo.FNAV_BITS, 0.0)
    for hour in range(7):
        times = {"toe_s": START_S + 3600 * hour, "toc_s": START_S + 3600 * hour, "issue": hour}
        sky.send([dummy], wait_s=3594 if hour else 0)
        assert sky.send(pages_of("INAV", **times)) == "unhealthy: it sends dummy pages"
    sky.send([dummy])
    assert sky.send(pages_of("FNAV", **times)) == USED
    assert sky.send(pages_of("INAV", **times)[:-1]) == NO_NEW_EPHEMERIS
    assert sky.send(pages_of("INAV", **times)[-1:]) == USED


def test_a_galileo_alert_page_is_an_alarm(sky):
    sky.send(pages_of("INAV"))
    alert = Page("E05", "INAV", append_crc24q(0b01 << 194 | 0b11 << 80), galileo.INAV_BITS, 0.0)
    assert sky.send([alert]) == "unhealthy: it sends alert pages"


def test_a_stored_ephemeris_does_not_lift_an_alarm(sky):
    sky.send([edited_subframe(pages_of("LNAV")[0], flipping(1, 1 << 6))])
    sky.store.add(ephemeris_of("LNAV", after_s=7))
    assert "alert flag" in sky.verdict("G05", "LNAV")


def test_cnav_marks_a_band_until_it_takes_the_mark_back(sky):
    sky.send(pages_of("LNAV"))
    for page, bands in [
        (cnav(10, 0b011), {"2", "5"}),
        (cnav(11), {"2", "5"}),
        (cnav(10, 0b001, band="5"), {"5"}),
    ]:
        assert (sky.send([page]), sky.known().unhealthy_bands) == (USED, bands)
    assert sky.send([cnav(10, 0b100)]) == UNHEALTHY


@pytest.mark.parametrize(
    "pages",
    [
        [cnav(0)] * 2,
        [cnav(11, body=0)],
        [cnav(11, preamble=0x8A)],
        [replace(cnav(11), bits=cnav(11).bits ^ 1)] * 5,
    ],
    ids=["default", "zeros", "preamble", "CRC"],
)
def test_an_alarm_in_cnav_marks_its_own_band(sky, pages):
    sky.send(pages_of("LNAV"))
    for page in [cnav(10), *pages]:
        assert sky.known().unhealthy_bands == set()
        sky.send([page])
    assert (sky.send([cnav(10, band="5")]), sky.known().unhealthy_bands) == (USED, {"2"})
    assert (sky.send([cnav(10)]), sky.known().unhealthy_bands) == (USED, set())


def test_the_cnav_alert_takes_the_satellite_out(sky):
    sky.send(pages_of("LNAV"))
    assert "alert flag" in sky.send([cnav(30, alert=1)])
    assert "alert flag" in sky.send(pages_of("LNAV"))
    sky.send([cnav(11, alert=1)])
    assert sky.send([cnav(30)]) == NO_NEW_EPHEMERIS
    assert [sky.send([page]) == USED for page in pages_of("LNAV")] == [False, False, True]


@pytest.mark.parametrize("message", ["LNAV", "INAV", "D1", "FDMA"])
def test_a_strong_satellite_with_no_good_page_for_five_minutes_is_out(sky, message):
    tracked = [ephemeris_of(message, number).satellite for number in (5, 6)]
    sky.send(pages_of(message), 0, tracked)
    verdicts = []
    for _ in range(11):
        sky.send(pages_of(message, 6), 30, tracked)
        verdicts.append(sky.verdict(tracked[0], message))
    assert verdicts[:9] == [USED] * 9
    assert all("five minutes" in verdict for verdict in verdicts[9:])
    sky.send(pages_of(message), 30, tracked)  # at the same epoch as the last alarm, which wins the tie
    assert sky.send(pages_of(message), 6, tracked) == USED


@pytest.mark.parametrize(("cn0", "other"), [(32, "LNAV"), (44, "INAV")], ids=["weak", "all silent"])
def test_silence_proves_nothing_on_a_weak_signal_or_if_all_are_silent(sky, cn0, other):
    sky.send(pages_of("LNAV"))
    for _ in range(20):
        sky.send(pages_of(other, 6), 30, ["G05", "G06"], cn0)
    assert sky.verdict("G05", "LNAV") == USED


def test_the_true_ephemeris_comes_back_within_a_frame_of_being_forgotten(sky):
    sky.send(pages_of("INAV"))
    assert sky.send(pages_of("LNAV")) == USED
    sky.store.forget_since(START_S)
    assert (sky.verdict("G05", "LNAV"), sky.send(pages_of("LNAV"), wait_s=30)) == ("no ephemeris", USED)
