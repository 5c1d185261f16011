"""Turning on a u-blox receiver's raw and status messages: in RAM only, and only on the port in use."""

import struct
from collections.abc import Awaitable, Callable

from rtraim_drivers.framing import Frame
from rtraim_drivers.ubx import messages as ubx

# Sends a command, and gives the first frame that passes a test; None if none comes in time.
Exchange = Callable[[bytes, Callable[[Frame], bool]], Awaitable[Frame | None]]

REFUSED = "refused to enable RXM-RAWX and RXM-SFRBX; not every u-blox model has raw output"
UNANSWERED = "did not acknowledge the configuration; --configure is for u-blox receivers only"

# Each message's CFG-MSGOUT key for I2C. Those of the other ports follow it, in the order of `PORTS`.
RAW_MESSAGES = {ubx.RXM_RAWX: 0x209102A4, ubx.RXM_SFRBX: 0x20910231}
STATUS_MESSAGES = {
    ubx.SEC_SIG: 0x20910634,
    ubx.MON_RF: 0x20910359,
    ubx.NAV_STATUS: 0x2091001A,
    ubx.SEC_OSNMA: 0x209106CA,
}
PORTS = ("I2C", "UART1", "UART2", "USB", "SPI")  # MON-COMMS numbers them from 1
_JAMMING_MONITOR_KEY = 0x1041000D  # CFG-ITFM-ENABLE; without it, MON-RF's jamming state stays unknown
_VALSET_TO_RAM = bytes((0, 0b001, 0, 0))  # the version, then the layers: neither backup RAM nor flash
_CFG_CLASS = 0x06


def _cfg_msg(message: bytes) -> bytes:
    return ubx.build_frame(ubx.CFG_MSG, message + b"\x01")


def _valset(*keys: int) -> bytes:
    settings = b"".join(struct.pack("<IB", key, 1) for key in keys)
    return ubx.build_frame(ubx.CFG_VALSET, _VALSET_TO_RAM + settings)


FIRST_COMMAND = _cfg_msg(ubx.RXM_RAWX)  # any u-blox answers it, and so it can find a silent one's baud rate


async def configure(exchange: Exchange, device: str) -> str | None:
    """None if the raw messages are on; otherwise what the receiver did, to follow "the receiver".

    CFG-MSG goes first, because it touches only the port that it arrives on. Firmware that has dropped it
    gets CFG-VALSET, which must name the port. Status messages go one by one, as each model has only some.
    """
    first = await _ask(exchange, FIRST_COMMAND)
    if first and await _ask(exchange, _cfg_msg(ubx.RXM_SFRBX)):
        optional = [_cfg_msg(message) for message in STATUS_MESSAGES]
    else:
        port = await _port_in_use(exchange, device)
        second = await _ask(exchange, _valset(*(key + port for key in RAW_MESSAGES.values())))
        if not second:
            return UNANSWERED if first is None and second is None else REFUSED
        optional = [_valset(key + port) for key in STATUS_MESSAGES.values()]
    for command in [*optional, _valset(_JAMMING_MONITOR_KEY)]:
        await _ask(exchange, command)
    return None


async def _port_in_use(exchange: Exchange, device: str) -> int:
    """Its index in `PORTS`. Where MON-COMMS does not say, a modem's device name means the receiver's USB."""
    answer = await exchange(ubx.build_frame(ubx.MON_COMMS, b""), _is_port_status)
    number = ubx.split_frame(answer.data)[1][2] >> 2 & 0b111 if answer else 0
    if 1 <= number <= len(PORTS):
        return number - 1
    return PORTS.index("USB" if any(mark in device for mark in ("ACM", "usbmodem", "u-blox")) else "UART1")


def _is_port_status(frame: Frame) -> bool:
    message, payload = ubx.split_frame(frame.data)
    return frame.protocol == "UBX" and message == ubx.MON_COMMS and len(payload) > 2


async def _ask(exchange: Exchange, command: bytes) -> bool | None:
    answer = await exchange(command, lambda frame: verdict(frame, command) is not None)
    return verdict(answer, command) if answer else None


def verdict(frame: Frame, command: bytes) -> bool | None:
    """True if `frame` acknowledges `command`, False if it refuses it, None if it is no answer to it."""
    if frame.protocol != "UBX":
        return None
    message, payload = ubx.split_frame(frame.data)
    if message not in (ubx.ACK_ACK, ubx.ACK_NAK) or payload != ubx.split_frame(command)[0]:
        return None
    return message == ubx.ACK_ACK


def acknowledgement(frame: Frame) -> bytes:
    """The simulated receiver's answer: yes to the commands above, no to other configuration."""
    message, _ = ubx.split_frame(frame.data)
    if frame.protocol != "UBX" or message[0] != _CFG_CLASS:
        return b""
    return ubx.build_frame(ubx.ACK_ACK if message in (ubx.CFG_MSG, ubx.CFG_VALSET) else ubx.ACK_NAK, message)
