"""Writing up each epoch as a solution message. Nothing here has a memory."""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

from msgspec import structs

from rtraim.arrays import FloatArray
from rtraim.config import Operation
from rtraim.flight.guidance import InForce, guidance
from rtraim.flight.plan import FlightPlan
from rtraim.gnss.frames import ecef_to_geodetic
from rtraim.gnss.records import ReceiverFix
from rtraim.gnss.time import format_utc, week_and_tow
from rtraim.interference import Finding
from rtraim.messages import (
    Authentication,
    Diagnostics,
    Evidence,
    Fallback,
    Guidance,
    Interference,
    Noise,
    Position,
    ReceiverComparison,
    SatelliteReport,
    Solution,
    Source,
    Velocity,
)
from rtraim.monitor.classical_bounds import satellite_critical_biases
from rtraim.monitor.diagnostics import diagnostics
from rtraim.monitor.protection import Screenings, Verdicts
from rtraim.monitor.receiver_fix import ecef_of
from rtraim.monitor.satellite_reports import satellite_reports
from rtraim.monitor.verdict import Verdict, too_few_satellites, with_missing_satellites
from rtraim.osnma.authenticator import Authenticity
from rtraim.positioning.preprocessing import Measured

LEAST_TRACK_SPEED_MPS = 0.5  # below this, Doppler noise turns the track at random
SAME_GEOID_M = 10_000.0  # over this distance the geoid changes by a few decimetres

# The geoid's height above the ellipsoid, in metres, at a latitude and longitude in degrees.
Geoid = Callable[[float, float], float | None]


class Heading(NamedTuple):
    """A solution's place in the stream."""

    seq: int
    time_s: float | None
    leap_s: int | None
    interval_s: float | None


class Reporter:
    """For the operation and the phase that the plan has now."""

    def __init__(self, plan: FlightPlan, source: Source, geoid: Geoid | None) -> None:
        self._config = config = plan.in_force
        self._path, self._phase, self._source, self._geoid = plan.path, plan.phase, source, geoid
        self._limits, self._ism = config.operations()[0].limits, config.ism_label
        self._osnma_mode, self._osnma_keys = config.osnma_mode, config.osnma.keys_label

    def solution(
        self,
        heading: Heading,
        measured: Measured,
        screenings: Screenings,
        verdicts: Verdicts,
        finding: Finding,
        noise: Noise | None,
        receiver_fix: ReceiverFix | None,
        comparison: ReceiverComparison | None,
    ) -> Solution:
        """The message for an epoch whose verdicts are settled."""
        screening, fix = verdicts.published, verdicts.position_fix
        satellites = satellite_reports(measured.epoch, screening, measured.left_out, finding.authenticity)
        if verdicts.chosen:
            verdict = with_missing_satellites(verdicts.chosen, satellites)
        else:
            verdict = too_few_satellites(
                satellites, len(screening.geometry.groups) if screening.geometry else 0
            )
        wants_biases = self._config.integrity.critical_biases and verdict.state != "alert"
        fallback = None
        if verdicts.fallback and screenings.fallback:
            operation, offer = verdicts.fallback
            fallback = _fallback(operation, offer, diagnostics(offer, screenings.fallback[1]))
        position = self._position(fix.ecef_m, receiver_fix) if fix else None
        velocity = _velocity(fix.enu_mps) if fix else None
        return Solution(
            **self._common_fields(heading, verdict),
            position=position,
            velocity=velocity,
            satellites=satellites,
            excluded=tuple([satellite.id for satellite in satellites if satellite.use == "excluded"]),
            readmitted=screening.readmitted,
            notes=measured.notes,
            fallback=fallback,
            receiver=comparison,
            critical_biases=satellite_critical_biases(fix) if fix and wants_biases else None,
            interference=_interference(finding, verdicts),
            authentication=finding.authenticity and self._authentication(finding.authenticity, satellites),
            diagnostics=diagnostics(verdict, screenings.chosen),
            noise=noise,
            guidance=self._guidance(position, velocity, self._service(verdict, fallback)),
        )

    def without_fix(self, heading: Heading, verdict: Verdict) -> Solution:
        """The message for when there is nothing to solve."""
        return Solution(**self._common_fields(heading, verdict), guidance=self._guidance(None, None, None))

    def _guidance(
        self, position: Position | None, velocity: Velocity | None, service: InForce | None
    ) -> Guidance | None:
        return guidance(self._path, position, velocity, service) if self._path else None

    def _service(self, verdict: Verdict, fallback: Fallback | None) -> InForce | None:
        if verdict.state == "available":
            return InForce(self._limits.hal_m, self._limits.val_m)
        if verdict.state == "unavailable" and fallback and fallback.state == "available":
            return InForce(fallback.hal_m, fallback.val_m)
        return None

    def _common_fields(self, heading: Heading, verdict: Verdict) -> dict[str, Any]:
        seq, time_s, leap_s, interval_s = heading
        week, tow_s = (None, None) if time_s is None else week_and_tow(time_s)
        return verdict._asdict() | {
            "node": self._config.node,
            "seq": seq,
            "time_utc": None if time_s is None else format_utc(time_s, leap_s),
            "gps_week": week,
            "gps_tow_s": tow_s,
            "operation": self._config.operation,
            "phase": self._phase,
            "hal_m": self._limits.hal_m,
            "val_m": self._limits.val_m,
            "sigma_v_acc_m": verdict.accuracy.up_m if verdict.accuracy else None,
            "source": self._source,
            "ism": self._ism,
            "method": self._config.integrity.method,
            "interval_s": interval_s,
        }

    def _authentication(
        self, authenticity: Authenticity, satellites: tuple[SatelliteReport, ...]
    ) -> Authentication:
        return Authentication(
            mode=self._osnma_mode,
            status=authenticity.status,
            reason=authenticity.reason,
            authenticated=sum([one.use == "used" for one in satellites if one.authenticated]),
            failed=tuple(sorted(authenticity.failures.out)),
            service=_keyword(authenticity.service),
            key_status=_keyword(authenticity.key_status),
            time=authenticity.time,
            keys=self._osnma_keys,
        )

    def _position(self, ecef_m: FloatArray, theirs: ReceiverFix | None) -> Position:
        """The geoid's height comes from a grid, or else from the receiver while that is near."""
        lat_rad, lon_rad, height_m = ecef_to_geodetic(ecef_m)
        lat_deg, lon_deg = math.degrees(lat_rad), math.degrees(lon_rad)
        separation_m = self._geoid(lat_deg, lon_deg) if self._geoid else None
        if separation_m is None and theirs and theirs.geoid_separation_m is not None:
            apart_m = math.dist(ecef_of(theirs).tolist(), ecef_m.tolist())
            separation_m = theirs.geoid_separation_m if apart_m <= SAME_GEOID_M else None
        x_m, y_m, z_m = ecef_m.tolist()
        height_msl_m = None if separation_m is None else height_m - separation_m
        return Position(lat_deg, lon_deg, height_m, (x_m, y_m, z_m), height_msl_m, separation_m)


def _keyword(value: Enum | None) -> str | None:
    return None if value is None else value.name.lower()


def _velocity(enu_mps: FloatArray | None) -> Velocity | None:
    if enu_mps is None:
        return None
    east, north, up = enu_mps.tolist()
    speed = math.hypot(east, north)
    track_deg = math.degrees(math.atan2(east, north)) % 360 if speed >= LEAST_TRACK_SPEED_MPS else None
    return Velocity(east, north, up, speed, track_deg)


def _fallback(operation: Operation, offer: Verdict, why: Diagnostics | None) -> Fallback:
    limits = operation.limits
    return Fallback(
        operation.name,
        offer.state,
        offer.reason,
        offer.hpl_m,
        offer.vpl_m,
        limits.hal_m,
        limits.val_m,
        offer.risk,
        offer.raised,
        why,
    )


def _interference(finding: Finding, verdicts: Verdicts) -> Interference | None:
    """A doubt counts as evidence once it has raised a level."""
    each = verdicts.chosen, verdicts.fallback and verdicts.fallback[1]
    raised = [Evidence(one.raised.check, one.raised.reason) for one in each if one and one.raised]
    if finding.interference is None or not raised:
        return finding.interference
    evidence = sorted(dict.fromkeys((*finding.interference.evidence, *raised)), key=lambda one: one.blind)
    return structs.replace(finding.interference, evidence=tuple(evidence))
