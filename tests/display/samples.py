"""Messages built from the real types, for an aircraft on a final approach."""

import math

import numpy as np
from msgspec import structs

from rtraim.config.approach import Approach
from rtraim.gnss.frames import ecef_to_geodetic, enu_rotation, geodetic_to_ecef
from rtraim.gnss.time import WEEK_S, format_utc
from rtraim.messages import (
    Assumptions,
    AxisRisks,
    Evidence,
    Fallback,
    Forecast,
    Interference,
    Position,
    PredictedOutage,
    Risk,
    SatelliteReport,
    Solution,
    Velocity,
)
from rtraim.node.messages import Alert, Prediction, Status

NODE = "N1"
RUN = "5f0c2a9e41d7b368"
WEEK = 2300
APPROACH = Approach(
    threshold_lat_deg=47.0, threshold_lon_deg=8.0, threshold_height_m=450.0, course_deg=60.0, name="RWY 06"
)
SKY = {
    "G02": (40, 62), "G05": (211, 48), "G12": (130, 25), "G18": (300, 35), "G25": (85, 12), "G29": (255, 70),
    "E03": (170, 55), "E08": (10, 28), "E13": (325, 11), "E24": (240, 18), "E31": (100, 44), "E33": (185, 3),
}  # fmt: skip


def on_final(to_go_m, right_m=0.0, above_m=0.0):
    """A position, relative to the glide path of `APPROACH`."""
    lat, lon, course = np.radians(
        [APPROACH.threshold_lat_deg, APPROACH.threshold_lon_deg, APPROACH.course_deg]
    )
    ahead, right = np.array([np.sin(course), np.cos(course)]), np.array([np.cos(course), -np.sin(course)])
    up_m = 15 + to_go_m * math.tan(math.radians(3)) + above_m
    enu_m = np.append(right_m * right - to_go_m * ahead, up_m)
    ecef_m = geodetic_to_ecef(lat, lon, APPROACH.threshold_height_m) + enu_m @ enu_rotation(lat, lon)
    lat, lon, height_m = ecef_to_geodetic(ecef_m)
    return Position(math.degrees(lat), math.degrees(lon), height_m, tuple(ecef_m.tolist()))


def sky(excluded=(), places=SKY):
    def report(name, az_deg, el_deg):
        use = "excluded" if name in excluded else "used" if el_deg > 5 else "unused"
        reason = {"excluded": "excluded as faulty", "unused": "below the elevation mask"}.get(use)
        return SatelliteReport(name, az_deg, el_deg, use, 0.3, 1.2, reason, 30 + el_deg / 4)

    return tuple(report(name, *place) for name, place in places.items())


def unplaced(name, reason="no ephemeris"):
    return SatelliteReport(name, None, None, "unused", None, None, reason, 33.0)


def whole_sky(excluded=()):
    """As many satellites as a receiver of four constellations tracks."""
    random = np.random.default_rng(1)
    names = [
        f"{letter}{2 * n + 1:02d}"
        for letter, count in zip("GECR", (12, 10, 17, 9), strict=True)
        for n in range(count)
    ]
    places = {name: (random.uniform(0, 360), 90 - 90 * math.sqrt(random.uniform())) for name in names}
    return (*sky(excluded, places), unplaced("C60"), unplaced("E14", "flagged unhealthy"))


def risk(vertical=6e-11):
    parts = AxisRisks(1e-13, vertical / 30), AxisRisks(3e-12, vertical), AxisRisks(2e-9, 9.8e-8)
    return Risk(150.0, *parts, total=vertical + 3e-12 + 5.9e-8, total_budget=1e-7)


LNAV = Fallback(
    "npa", "available", None, 27.0, None, 556.0, None,
    Risk(3600.0, AxisRisks(1e-30, None), AxisRisks(1e-26, None), AxisRisks(9.9e-8, None), 2e-8, 1e-7),
)  # fmt: skip
AVAILABLE = Solution(
    node=NODE, seq=0, time_utc=None, gps_week=WEEK, gps_tow_s=0.0, state="available", reason=None,
    operation="lpv200", position=on_final(5000, right_m=90, above_m=-22), hpl_m=14.2, vpl_m=21.7, hal_m=40.0,
    val_m=35.0, emt_m=9.0, sigma_v_acc_m=1.3, risk=risk(), satellites=sky(),
    velocity=Velocity(58.0, 39.0, -3.6, 70.0, 56.0), source="live", ism="study", interval_s=1.0,
    p_not_monitored=5.9e-8, interference=Interference(), run=RUN,
)  # fmt: skip
_NO_LEVELS = {"hpl_m": None, "vpl_m": None, "risk": None}
_TOO_HIGH = {
    "state": "unavailable",
    "reason": "VPL 41.3 m exceeds VAL 35 m",
    "vpl_m": 41.3,
    "risk": risk(4e-6),
}
EVIDENCE = (
    Evidence("power", "11 signals grew by 9 dB together, while every Galileo signal vanished"),
    Evidence("continuity", "the position is 1,040 m from where the Doppler measurements put it"),
)
SCENES = {
    "jamming": {"interference": Interference("indicated", "indicated", EVIDENCE)},
    "spoofing": _NO_LEVELS
    | {
        "state": "alert",
        "cause": "spoofing",
        "reason": "spoofing is suspected: " + EVIDENCE[1].text,
        "interference": Interference("indicated", "suspected", EVIDENCE),
    },
    "acquiring": _NO_LEVELS
    | {
        "state": "no_fix",
        "cause": "satellites",
        "reason": "2 of 6 satellites can be used, 4 are needed (no ephemeris: 3, no valid range: 1)",
        "position": None,
        "velocity": None,
        "satellites": (*sky()[:2], *map(unplaced, ("G07", "E11", "C21")), unplaced("R04", "no valid range")),
    },
    "available": {},
    "exclusion": {"excluded": ("G05",), "satellites": sky(["G05"]), "vpl_m": 29.0},
    "fallback": _TOO_HIGH | {"fallback": LNAV},
    "unavailable": _TOO_HIGH,
    "alert": _NO_LEVELS | {"state": "alert", "reason": "a fault is detected and cannot be excluded"},
    "no_fix": _NO_LEVELS
    | {
        "state": "no_fix",
        "reason": "3 satellites are usable, 4 are needed",
        "position": None,
        "velocity": None,
    },
    "no_data": _NO_LEVELS | {"state": "no_data", "reason": "the receiver is silent", "position": None},
}


def solution(scene="available", seq=0, tow_s=0.0, **changes):
    times = {"seq": seq, "gps_tow_s": float(tow_s), "time_utc": format_utc(WEEK * WEEK_S + 40_000 + tow_s)}
    return structs.replace(AVAILABLE, **(times | SCENES[scene] | changes))


def alert(text, seq=1, **changes):
    fields = {"kind": "state", "severity": "warning", "source": "live", "run": RUN} | changes
    return Alert(node=NODE, seq=seq, text=text, time_utc=solution(tow_s=seq).time_utc, **fields)


def utc(minutes):
    return solution(tow_s=60 * minutes).time_utc


OUTAGES = [
    PredictedOutage(utc(start), utc(start + 3), ("vpl",), fallback)
    for start, fallback in ((12, "rnp01"), (21, None), (30, "npa"))
]


def prediction(*outages, **changes):
    fields = {
        "node": NODE,
        "source": "live",
        "run": RUN,
        "approach": APPROACH.name,
        "time_utc": utc(0),
    } | changes
    return Prediction(
        operation="lpv200", hal_m=40.0, val_m=35.0, available=not outages, expires_utc=utc(3),
        arrival_utc=utc(20), start_utc=utc(5), end_utc=utc(35),
        forecast=Forecast(0.9, outages, 20.0, 36.0, tuple(SKY), {}), **fields,
    )  # fmt: skip


def status(**changes):
    assumptions = Assumptions(
        operation="lpv200", fallback=("npa",), ism="study", method="mhss", threat_model="", temporal="ar1",
        correlation_time_s=100.0, error_model="airborne",
        settings={"budget": {"phmi_vert": 9.8e-8, "phmi_hor": 2e-9}},
    )  # fmt: skip
    fields = {"node": NODE, "online": True, "source": "live", "run": RUN, "approach": APPROACH} | changes
    return Status(version="0", assumptions=assumptions, **fields)
