"""UBX frames, and the numbers and layouts of the messages that we read and write."""

import struct

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS
from rtraim.gnss.navigation import NavigationMessage
from rtraim_drivers.checksums import fletcher
from rtraim_drivers.formats import UBX_SYNC

# Class and id.
NAV_STATUS = b"\x01\x03"
NAV_PVT = b"\x01\x07"
RXM_SFRBX = b"\x02\x13"
RXM_RAWX = b"\x02\x15"
ACK_NAK = b"\x05\x00"
ACK_ACK = b"\x05\x01"
CFG_MSG = b"\x06\x01"
CFG_VALSET = b"\x06\x8a"
MON_COMMS = b"\x0a\x36"
MON_RF = b"\x0a\x38"
SEC_SIG = b"\x27\x09"
SEC_OSNMA = b"\x27\x0a"

# Raw messages of earlier generations and other purposes.
UNREAD_MEASUREMENTS = {
    b"\x02\x10": "RXM-RAW",
    b"\x02\x14": "RXM-MEASX",
    b"\x03\x10": "TRK-MEAS",
    b"\x03\x0a": "TRK-D5",
}
UNREAD_NAVIGATION = {
    b"\x02\x11": "RXM-SFRB",
    b"\x02\x31": "RXM-EPH",
    b"\x03\x0f": "TRK-SFRBX",
    b"\x0b\x31": "AID-EPH",
}

CONSTELLATIONS = {0: GPS, 2: GALILEO, 3: BEIDOU, 6: GLONASS}  # by gnssId
CHANNEL_OFFSET = 7  # freqId less this is the GLONASS channel
# RINEX codes by gnssId and sigId.
SIGNALS = {
    (0, 0): "1C", (0, 3): "2L", (0, 4): "2S", (0, 7): "5Q", (0, 6): "5I",
    (2, 0): "1C", (2, 1): "1B", (2, 4): "5Q", (2, 3): "5I", (2, 6): "7Q", (2, 5): "7I",
    (3, 0): "2I", (3, 1): "2I", (3, 2): "7I", (3, 3): "7I", (3, 4): "6I", (3, 10): "6I",
    (3, 5): "1P", (3, 6): "1D", (3, 7): "5P", (3, 8): "5D",
    (6, 0): "1C", (6, 2): "2C",
}  # fmt: skip
# The navigation message on each signal. Firmware that leaves sigId reserved sends 0.
MESSAGES: dict[tuple[int, int], NavigationMessage] = {
    (0, 0): "LNAV", (0, 4): "CNAV", (0, 3): "CNAV", (0, 6): "CNAV", (0, 7): "CNAV",
    (2, 1): "INAV", (2, 0): "INAV", (2, 5): "INAV", (2, 3): "FNAV",
    (3, 0): "D1", (3, 2): "D1", (3, 4): "D1", (3, 1): "D2", (3, 3): "D2", (3, 10): "D2",
    (3, 6): "CNV1", (3, 8): "CNV2",
    (6, 0): "FDMA", (6, 2): "FDMA",
}  # fmt: skip

# rcvTow, week, leapS, numMeas, recStat, version
RAWX_HEADER = struct.Struct("<dHbBBB2x")
LEAP_SECONDS_KNOWN = 1  # in recStat
# prMes, cpMes, doMes, gnssId, svId, sigId, freqId, locktime, cno, trkStat
RAWX_MEASUREMENT = struct.Struct("<ddfBBBBHB3xBx")
PSEUDORANGE_VALID, CARRIER_VALID, HALF_CYCLE_RESOLVED, HALF_CYCLE_SUBTRACTED = 1, 2, 4, 8  # in trkStat
MAX_LOCK_MS = 64_500

# gnssId, svId, sigId, freqId, numWords, version
SFRBX_HEADER = struct.Struct("<BBBBBxBx")


def build_frame(message: bytes, payload: bytes) -> bytes:
    """A whole frame for a class and id."""
    body = message + len(payload).to_bytes(2, "little") + payload
    return UBX_SYNC + body + fletcher(body)


def split_frame(frame: bytes) -> tuple[bytes, bytes]:
    """The class and id, and the payload."""
    return frame[2:4], frame[6:-2]
