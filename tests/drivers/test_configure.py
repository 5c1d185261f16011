"""`--configure` against scripted receivers, with its commands read by pyubx2."""

import asyncio

import pytest
from pyubx2 import SET, UBXReader

from rtraim_drivers.framing import Framer
from rtraim_drivers.ubx.configure import REFUSED, UNANSWERED, configure
from tests.drivers.support import raw, rawx, ubx

MESSAGES = ["RXM_RAWX", "RXM_SFRBX", "SEC_SIG", "MON_RF", "NAV_STATUS", "SEC_OSNMA"]
IDS = [b"\x02\x15", b"\x02\x13", b"\x27\x09", b"\x0a\x38", b"\x01\x03", b"\x27\x0a"]


def configured(accepts, port_number=None, device="/dev/ttyUSB0"):
    """The outcome, and what was turned on. `accepts` judges the names in a command; None is no answer."""
    turned_on = []

    async def exchange(command, is_answer):
        reply = b""
        if command[2:4] == b"\x0a\x36":
            reply = b"" if port_number is None else ubx(command[2:4], bytes((0, 0, port_number << 2, 0)))
        else:
            parsed = UBXReader.parse(command, msgmode=SET)
            if parsed.identity == "CFG-MSG":
                assert parsed.payload[2:] == b"\x01"  # the short form, for the port that it arrives on
                names = [MESSAGES[IDS.index(parsed.payload[:2])]]
            else:
                assert (parsed.ram, parsed.bbr, parsed.flash) == (1, 0, 0)
                names = [name for name, value in vars(parsed).items() if name.startswith("CFG_") and value]
            if (accepted := accepts(names[0])) is not None:
                reply = ubx(bytes((5, accepted)), command[2:4])
                turned_on.extend(names * accepted)
        return next(filter(is_answer, Framer().feed(rawx(1.0, raw()) + reply)), None)

    return asyncio.run(configure(exchange, device)), turned_on


def test_a_receiver_with_cfg_msg_needs_no_port():
    assert configured(lambda name: True) == (None, [*MESSAGES, "CFG_ITFM_ENABLE"])


@pytest.mark.parametrize(
    ("number", "device", "port"),
    [(4, "socket://host:1", "USB"), (2, "/dev/ttyACM0", "UART1"), (3, "/dev/ttyUSB0", "UART2"),
     (0, "/dev/ttyACM0", "USB"), (None, "/dev/serial0", "UART1")],
)  # fmt: skip
def test_without_cfg_msg_only_the_port_in_use_is_turned_on(number, device, port):
    outcome = configured(lambda name: name.startswith("CFG_MSGOUT"), number, device)
    assert outcome == (None, [f"CFG_MSGOUT_UBX_{message}_{port}" for message in MESSAGES])


@pytest.mark.parametrize("lacking", MESSAGES[2:])
def test_a_receiver_that_lacks_a_status_message_gets_the_rest(lacking):
    outcome, turned_on = configured(lambda name: name != lacking)
    assert (outcome, turned_on[:-1]) == (None, [name for name in MESSAGES if name != lacking])


@pytest.mark.parametrize(("answer", "problem"), [(False, REFUSED), (None, UNANSWERED)])
def test_no_raw_messages_is_a_failure(answer, problem):
    assert configured(lambda name: answer) == (problem, [])
