"""The European Union's test vectors: every scenario, and what must not come back after each revocation."""

import copy

import pytest
from msgspec.structs import replace

from rtraim.osnma.anchors import GALILEO_ANCHORS, Anchors
from rtraim.osnma.keys import Keys
from tests.osnma.support import anchors_of, scenario_pages, subframes, verify

WHOLE, FIRST_HALF, SECOND_HALF = (1, 118), (1, 59), (60, 118)
# NMAS, the chain in force and CPKS at the end; the public keys that have signed; and the first and the last
# subframe whose tags authenticate data.
SCENARIOS = {
    "configuration_1": (1, 3, 1, [1], WHOLE),
    "configuration_2": (2, 0, 1, [2], WHOLE),
    "eoc_step1": (2, 3, 2, [7], WHOLE),
    "eoc_step2": (2, 0, 1, [7], WHOLE),
    "crev_step1": (3, None, 3, [7], FIRST_HALF),
    "crev_step2": (2, 1, 3, [7], SECOND_HALF),
    "crev_step3": (2, 1, 1, [7], WHOLE),
    "npk_step1": (2, 1, 4, [7], WHOLE),
    "npk_step2": (2, 1, 4, [7, 8], WHOLE),
    "npk_step3": (2, 1, 1, [8], WHOLE),
    "pkrev_step1": (3, None, 5, [8, 9], FIRST_HALF),
    "pkrev_step2": (2, 2, 5, [9], SECOND_HALF),
    "pkrev_step3": (2, 2, 1, [9], WHOLE),
    "nmt_step1": (2, 2, 6, [9], WHOLE),
    "nmt_step2": (2, 2, 6, [9, 1], WHOLE),
    "nmt_step3": (2, 2, 1, [1], WHOLE),
    "oam_step1": (3, None, 7, [1], FIRST_HALF),
    "oam_step2": (3, None, 7, [], None),
}


def failures(verifier):
    return {what: count for what, count in verifier.counts.items() if what.startswith("failed")}


def later(pages, by_s):
    return [replace(page, start_s=page.start_s + by_s) for page in pages]


def test_every_scenario_is_listed(data):
    assert {folder.name for folder in (data / "osnma-official").iterdir()} == SCENARIOS.keys()


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_ends_in_the_right_state(data, name):
    pages = scenario_pages(data, name)
    verifier, verdicts = verify(pages, anchors_of(data, name))
    chain = verifier.keys.chain_at(int(pages[-1].start_s))
    numbers = [(verdict.tag_s - pages[0].start_s + 1) // 30 for verdict in verdicts if verdict.adkd == 0]
    assert SCENARIOS[name] == (
        verifier.service,
        chain and chain.format.id,
        verifier.key_status,
        [signer.key.id for signer in verifier.keys.signers],
        (min(numbers), max(numbers)) if numbers else None,
    )
    assert not failures(verifier) and verifier.keys.is_in_alert == name.startswith("oam")
    assert all(verdict.data for verdict in verdicts)  # a dummy tag vouches for nothing
    assert {verdict.adkd for verdict in verdicts} == ({0, 4, 12} if numbers else set())


def test_configuration_2_gives_the_published_counts_from_the_root_alone(data):
    """The public key comes by the signal. The first subframe lacks its header, so only its 17 keys count."""
    pages, root = scenario_pages(data, "configuration_2"), anchors_of(data, "configuration_2").trees
    verifier, _ = verify(pages, Anchors(root, ()))
    assert verifier.counts == {"keys": 1964 + 17, "tags": 11_427, "macseqs": 1947}
    assert [key.id for key in verifier.keys.broadcast] == [2]


def test_under_another_tree_nothing_is_verified(data):
    verifier, verdicts = verify(subframes(scenario_pages(data, "configuration_2"), 0, 30), GALILEO_ANCHORS)
    assert not (verdicts or verifier.counts or verifier.keys.broadcast) and verifier.lacks_public_key


@pytest.mark.parametrize("kind", ["eoc", "crev", "pkrev"])
def test_the_keys_of_one_step_serve_the_next(data, kind):
    keys = Keys(anchors_of(data, f"{kind}_step1"))
    verify(subframes(scenario_pages(data, f"{kind}_step1"), 50, 90), keys=keys)
    pages = subframes(scenario_pages(data, f"{kind}_step2"), 60, 63)
    sender = next(page.satellite for page in pages if page.osnma)  # alone, it cannot send a root key so soon
    verifier, verdicts = verify([page for page in pages if page.satellite == sender], keys=keys)
    assert verdicts and not failures(verifier)


@pytest.mark.parametrize("name", ["crev_step1", "pkrev_step1", "oam_step1"])
def test_an_earlier_signed_message_does_not_undo_a_revocation(data, name):
    pages = scenario_pages(data, name)
    verifier, _ = verify(subframes(pages, 50, 90), anchors_of(data, name))
    replayed = later(subframes(pages, 50, 60), 1200)
    verifier, _ = verify(replayed, keys=verifier.keys)
    assert verifier.keys.chain_at(int(replayed[-1].start_s)) is None
    assert verify(replayed, anchors_of(data, name))[0].keys.chain_at(int(replayed[-1].start_s))


@pytest.mark.parametrize("name", ["npk_step2", "nmt_step2"])
def test_a_key_signs_no_more_once_its_successor_has(data, name):
    pages = scenario_pages(data, name)
    keys = verify(subframes(pages, 0, 70), anchors_of(data, name))[0].keys
    old = subframes(pages, 44, 60)
    assert verify(later(old, 1200), keys=copy.deepcopy(keys))[0].key_status is None
    assert verify(old, keys=keys)[0].key_status is not None  # but a recording of its own time is still read


def test_a_revocation_spares_earlier_recordings_and_a_later_chain_with_the_same_id(data):
    pages = subframes(scenario_pages(data, "crev_step1"), 50, 70)
    keys = verify(pages, anchors_of(data, "crev_step1"))[0].keys
    revoked = keys.chain_at(int(pages[0].start_s))
    keys.chains.append(replace(revoked, start_s=revoked.start_s + 400_000))
    assert revoked.format.id == keys.chain_at(revoked.start_s + 500_000).format.id == 0


def test_a_revoked_key_takes_every_chain_that_it_has_signed_with_it(data):
    pages = subframes(scenario_pages(data, "pkrev_step1"), 50, 90)
    keys, now_s = verify(pages, anchors_of(data, "pkrev_step1"))[0].keys, int(pages[-1].start_s)
    revoked = keys.chain_at(int(pages[0].start_s))
    keys.chains.append(replace(revoked, format=replace(revoked.format, id=3), start_s=now_s))
    assert keys.chain_at(now_s) is None and keys.chain_at(now_s + 7200).format.id == 2


@pytest.mark.parametrize(("first", "end"), [(0, 3), (3, 14)], ids=["root key", "alert message"])
def test_either_form_of_the_alert_outlasts_a_change_of_the_keys_but_not_a_new_tree(data, first, end):
    anchors = anchors_of(data, "oam_step2")
    known = Anchors(anchors.trees, () if first else anchors.keys)
    keys = verify(subframes(scenario_pages(data, "oam_step2"), first, end), known)[0].keys
    assert keys.is_in_alert and keys.under(GALILEO_ANCHORS).under(anchors).is_in_alert
    assert not keys.under(anchors + GALILEO_ANCHORS).is_in_alert


def test_a_root_key_of_another_day_is_not_taken(data):
    pages = later(subframes(scenario_pages(data, "eoc_step1"), 0, 3), 2 * 86_400)
    assert not verify(pages, anchors_of(data, "eoc_step1"))[0].keys.chains
