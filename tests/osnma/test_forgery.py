"""Every single bit of the official vectors' data, tags, keys, signatures and tree, and seeded damage."""

import copy
import pickle
import random
from unittest import mock

import pytest
from msgspec.structs import replace

from rtraim.gnss.records import GalileoPage
from rtraim.osnma import chain as chain_module
from rtraim.osnma import verifier as verifier_module
from rtraim.osnma.anchors import Anchors
from rtraim.osnma.dsm import Blocks
from rtraim.osnma.keys import Keys
from rtraim.osnma.signed_data import PARTS
from rtraim.osnma.verifier import Verifier
from tests.osnma.support import anchors_of, scenario_pages, subframes, verify

NAME = "configuration_2"
DATA, TAGS, KEY = 0, 15, 30  # the first page of each, in three subframes of one satellite


@pytest.fixture(scope="module")
def pages(data):
    return scenario_pages(data, NAME)


@pytest.fixture(scope="module")
def warm(data, pages):
    """Gives the verdicts on some pages, with the chain of subframe 20 in hand."""
    keys = verify(subframes(pages, 0, 20), anchors_of(data, NAME))[0].keys
    return lambda some: verify(some, keys=copy.deepcopy(keys))[1]


@pytest.fixture(scope="module")
def three(pages):
    """E02's tags of subframe 22 for itself: ADKD 0, and 4 with word 10 of the subframe before."""
    return subframes(pages, 21, 24, "E02")


def flipped(pages, place, field, mask):
    return [
        *pages[:place],
        replace(pages[place], **{field: getattr(pages[place], field) ^ mask}),
        *pages[place + 1 :],
    ]


def with_mack_bit_flipped(pages, first_page, bit):
    return flipped(pages, first_page + bit // 32, "osnma", 1 << 31 - bit % 32)


def outcomes(verdicts, adkd=0):
    return [verdict.is_authentic for verdict in verdicts if verdict.adkd == adkd and verdict.data]


def test_the_published_tag(data, pages):
    """Tag 0 of E02 at second 345,630 of week 1248, over data that the shared notes spell out."""
    _, verdicts = verify(subframes(pages, 0, 20), anchors_of(data, NAME))
    message = int(
        "024e05461e0183a591051d692580076b3eea8141bf03adcb5aadb277af6fcf21fb98ff7e83affc370203b0d8e10eb14d"
        "1118e6b0e82001a000e5910006d31f000268054a02c22607f7fc00",
        16,
    )
    first = next(verdict for verdict in verdicts if verdict.satellite == "E02")
    assert (first.tag_s % 604_800, first.data, first.is_authentic) == (
        345_630,
        message >> 1 & (1 << 549) - 1,
        True,
    )


@pytest.mark.parametrize(("adkd", "size"), [(0, 549), (4, 141)])
def test_each_flipped_bit_of_the_data_fails(warm, three, adkd, size):
    assert outcomes(warm(three), adkd) == [True]
    places = {page.word >> 122: place for place, page in enumerate(three[DATA:TAGS])}
    bits = [
        (places[kind], bit)
        for kind, (first, width) in PARTS[adkd].items()
        for bit in range(first, first + width)
    ]
    assert len(bits) == size
    for place, bit in bits:
        assert outcomes(warm(flipped(three, place, "word", 1 << 127 - bit)), adkd) == [False]


def test_each_flipped_bit_of_a_tag_fails(warm, three):
    for bit in range(40):
        assert outcomes(warm(with_mack_bit_flipped(three, TAGS, bit))) == [False]


def test_each_flipped_bit_of_a_key_leaves_no_verdict(warm, three):
    for bit in range(336, 464):
        assert not warm(with_mack_bit_flipped(three, KEY, bit))


def test_under_a_flipped_status_a_tag_neither_passes_nor_fails(warm, three):
    for mask in (1 << 39, 1 << 38):
        assert not warm(flipped(three, TAGS, "osnma", mask))


def test_a_flexible_tag_counts_only_under_its_macseq_and_a_fixed_one_only_in_its_slot(warm, pages):
    """Table 34 has a flexible slot at position 2, and ADKD 0 for another satellite at position 6."""
    everyone = subframes(pages, 21, 22)
    own = subframes(pages, 22, 24, "E02")
    true = warm(everyone + own)
    assert len(true) == 5
    for bit in range(40, 52):
        assert len(warm(everyone + with_mack_bit_flipped(own, 0, bit))) == 3
    as_timing = warm(everyone + with_mack_bit_flipped(own, 0, 5 * 56 + 40 + 9))
    assert as_timing == true[:-1]


def test_a_slow_tag_waits_for_the_eleventh_key(warm, pages):
    assert not outcomes(warm(subframes(pages, 21, 33, "E02")), 12)
    long = subframes(pages, 21, 34, "E02")
    assert outcomes(warm(long), 12) == [True]
    assert outcomes(warm(flipped(long, 0, "word", 1 << 100)), 12) == [False]


def test_tags_that_come_after_their_key_count_for_nothing(warm, pages, three):
    assert not warm(subframes(pages, 23, 24, "E03") + three + subframes(pages, 24, 25, "E03"))


def test_older_words_can_pass_a_tag_but_not_fail_it(warm, pages):
    four = subframes(pages, 20, 24, "E02")
    lossy = four[:16] + four[17:]  # word 4 of the subframe before the tag
    assert outcomes(warm(lossy)) == [True]
    assert not outcomes(warm(flipped(lossy, 1, "word", 1 << 40)))


@pytest.mark.parametrize("first", [DATA, TAGS])
def test_pages_that_may_be_misdated_fail_no_tag(warm, three, first):
    """Each has slipped into the place of the one before."""
    slipped = [replace(page, start_s=page.start_s - 2) for page in three[first + 1 : first + 16]]
    forged = flipped(slipped, 0, "word", 1 << 40)  # as word 2 of the next subframe may differ
    assert not outcomes(warm(three[:first] + forged + three[first + 15 :]))


@pytest.mark.parametrize("last", [5, 15], ids=["until the next epoch", "to the end"])
def test_pages_that_are_counted_past_a_lost_one_fail_no_tag(warm, three, last):
    slipped = [replace(page, start_s=page.start_s - 2) for page in three[TAGS + 2 : TAGS + last + 1]]
    assert not outcomes(warm(three[: TAGS + 1] + slipped + three[min(TAGS + last + 1, KEY) :]))


def test_the_tags_of_a_satellite_that_is_then_lost_are_checked_by_another_s_key(warm, pages, three):
    others = subframes(pages, 23, 25, "E03")
    assert ("E02", True) in {(one.satellite, one.is_authentic) for one in warm(three[: KEY - 1] + others)}


def test_tags_wait_for_a_key_for_two_minutes_at_most(warm, pages):
    run = subframes(pages, 21, 31, "E02")
    keyless = [replace(page, osnma=0) if place % 15 == 12 else page for place, page in enumerate(run[:-15])]
    assert len(outcomes(warm(keyless + run[-15:]))) == 5


def test_a_saved_key_that_is_too_old_gives_way_to_a_new_root_key_and_loses_no_tag(data, pages):
    keys = verify(subframes(pages, 0, 20), anchors_of(data, NAME))[0].keys
    (chain,) = keys.chains
    chain.key, chain.key_s = chain.key_at(chain.key_s - 30 * 7000), chain.key_s - 30 * 7000
    later = subframes(pages, 58, 80, "E02")
    assert verify(later, keys=keys)[1] == verify(later, anchors_of(data, NAME))[1] != []


def test_a_page_that_is_lost_costs_only_the_tags_on_it(warm, three):
    assert outcomes(warm(three[: TAGS + 7] + three[TAGS + 8 :])) == [True]
    assert outcomes(warm(three[: TAGS + 14] + three[TAGS + 15 :])) == [True]
    assert not outcomes(warm(three[: TAGS + 1] + three[TAGS + 2 :]))


def test_a_satellite_with_a_wrong_time_does_not_cut_short_the_others_subframes(warm, three):
    ahead = [replace(page, satellite="E30", start_s=page.start_s + 10, osnma=0) for page in three]
    assert outcomes(warm([page for pair in zip(three, ahead, strict=True) for page in pair])) == [True]


def whole_message(pages, is_root_key):
    """The header, the DSM id and the message of the first that is whole."""
    blocks = Blocks()
    for number in range(1, 30):
        rows = subframes(pages, number, number + 1)
        for satellite in {page.satellite for page in rows if page.osnma}:
            hkroot = bytes(page.osnma >> 32 for page in rows if page.satellite == satellite)
            if (whole := blocks.add(hkroot)) and (whole[0] < 12) == is_root_key:
                return hkroot[0], *whole
    raise AssertionError


def sent(start_s, header, dsm_id, message):
    """Each block from a satellite of its own."""
    return [
        GalileoPage(f"E{block + 1:02d}", start_s + 2 * page, 0, byte << 32 | 1)
        for block in range(len(message) // 13)
        for page, byte in enumerate(bytes([header, dsm_id << 4 | block]) + message[13 * block :][:13])
    ]


def each_flip(content):
    for bit in range(8 * len(content)):
        yield (int.from_bytes(content) ^ 1 << bit).to_bytes(len(content))


@pytest.mark.parametrize("name", [NAME, "pkrev_step3"], ids=["P-256", "P-521"])
def test_no_flipped_bit_of_a_root_key_its_signature_or_its_header_is_accepted(data, name):
    pages, anchors = scenario_pages(data, name), anchors_of(data, name)
    header, dsm_id, message = whole_message(pages, is_root_key=True)
    assert verify(sent(pages[0].start_s, header, dsm_id, message), anchors)[0].keys.chains
    for changed in each_flip(bytes([header]) + message):
        assert verify(sent(pages[0].start_s, changed[0], dsm_id, changed[1:]), anchors)[0].keys == Keys(
            anchors
        )


def test_no_flipped_bit_of_a_public_key_or_of_its_path_is_accepted(data, pages):
    anchors = Anchors(anchors_of(data, NAME).trees, ())
    header, dsm_id, message = whole_message(pages, is_root_key=False)
    assert verify(sent(pages[0].start_s, header, dsm_id, message), anchors)[0].keys.broadcast
    for changed in each_flip(message):
        assert verify(sent(pages[0].start_s, header, dsm_id, changed), anchors)[0].keys == Keys(anchors)


def damaged(pages, draw):
    for page in pages:
        match draw.randrange(400):
            case 0 | 1 | 2:
                continue
            case 3 | 4 | 5:
                page = replace(page, osnma=draw.getrandbits(40))
            case 6 | 7 | 8:
                page = replace(page, word=page.word ^ 1 << draw.randrange(128))
            case 9:
                page = replace(page, satellite=f"E{draw.randint(1, 36):02d}")
            case 10:
                yield replace(page, start_s=page.start_s + draw.choice([-60, -30, -2, 2, 31]))
            case 11 if draw.random() < 0.1:
                yield replace(page, start_s=draw.uniform(0, 4e10))
        yield page


@pytest.mark.parametrize("seed", range(6))
def test_seeded_damage_never_crashes_it_or_passes_false_data(data, seed):
    name = (NAME, "pkrev_step1", "oam_step1")[seed % 3]
    pages = subframes(scenario_pages(data, name), 40, 80)
    true = {(verdict.satellite, verdict.data) for verdict in verify(pages, anchors_of(data, name))[1]}
    _, verdicts = verify(damaged(pages, random.Random(seed)), anchors_of(data, name))
    passed = {(verdict.satellite, verdict.data) for verdict in verdicts if verdict.is_authentic}
    assert passed and passed <= true


@pytest.mark.parametrize("has_keys", [True, False])
def test_under_noise_its_memory_is_level_and_its_walk_is_bounded(data, pages, has_keys):
    """The noise comes a day after the last true key, so that each false one would take 2,880 hashes."""
    verifier = verify(subframes(pages, 0, 20) if has_keys else [], anchors_of(data, NAME))[0]
    draw, sizes = random.Random(0), []
    with mock.patch.object(chain_module, "digest", return_value=bytes(32)) as digest:
        for number in range(70):
            digest.reset_mock()
            for page in subframes(pages, 0, 1):
                start_s = page.start_s + 86_400 + 30 * number
                assert not verifier.add(replace(page, start_s=start_s, osnma=draw.getrandbits(40)))
            assert has_keys * 2800 <= digest.call_count <= verifier_module.WALK_BUDGET
            sizes.append(len(pickle.dumps(verifier)))
            if number == 2:
                verifier.keys.chains = [
                    replace(chain, key_s=int(start_s) - 1) for chain in verifier.keys.chains
                ]
                has_keys = False
    assert sizes[-1] < 1.05 * sizes[40]


def test_subframes_that_waited_for_the_root_key_are_read_a_few_at_a_time(data, pages):
    verifier, most = Verifier(Keys(anchors_of(data, NAME))), 0
    for page in subframes(pages, 0, 20):
        most = max(most, len(verifier.add(page)))
    assert 0 < most <= 2 * 17 * 6 < verifier.counts["tags"] / 5
