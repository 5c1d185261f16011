"""Rewriting a stream's measurements as they would be under an attack."""

import dataclasses
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.config import load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES
from rtraim.gnss.epoch import LOCK_LOST, Epoch
from rtraim.gnss.frames import EARTH_ROTATION_RADPS, ecef_to_geodetic, enu_rotation
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.orbits import Orbits, SatelliteStates
from rtraim.gnss.records import NavigationRecord, Record
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.monitor import Monitor
from rtraim.positioning.navigation_store import NavigationStore
from rtraim_replay.simulation.attacks import Attack
from rtraim_replay.simulation.page_spoofer import PageSpoofer
from rtraim_replay.simulation.wavelengths import Wavelengths

WEAKEST_TRACKED_DBHZ = 25.0
REPEATER_LATENCY_M = 30.0  # 100 ns of cable and amplifier
WATCH_BEFORE_S = 100.0  # a repeater's effect depends on the exact true track, so let the smoothing settle
_KNOWN = frozenset(SATELLITES)


class _Motion(NamedTuple):
    """Earth-fixed."""

    position_m: FloatArray
    velocity_mps: FloatArray


class Attacker:
    """Follows the stream, to know the orbits and where the receiver truly is, as the best spoofer would."""

    def __init__(self, attack: Attack, wavelengths: Wavelengths) -> None:
        self._has_acted = False
        self._attack, self._wavelengths = attack, wavelengths
        self._navigation, self._pages = NavigationStore(), PageSpoofer(attack)
        checks_off = dict.fromkeys(InterferenceChecks.__struct_fields__, False)
        self._monitor = Monitor(load_config(operation="enroute", interference=checks_off))
        self._true: _Motion | None = None
        self._origin_m: FloatArray | None = None  # the true position at the start
        self._drowned: set[tuple[str, str]] = set()  # satellite and signal

    def take(self, record: Record, elapsed_s: float) -> Record | None:
        """A record that is not an epoch, as the receiver would have it."""
        if isinstance(record, NavigationRecord):
            self._navigation.add(record)
            self._monitor.feed(record)
        return self._pages.rewrite(record, elapsed_s)

    def apply(self, epoch: Epoch, elapsed_s: float) -> Epoch:
        """The epoch as the receiver would have it, `elapsed_s` after the first."""
        if self._attack.kind == "data":
            return epoch
        attack, hit = self._attack, np.array([self._attack.hits(name) for name in epoch.satellites], bool)
        watch_s = WATCH_BEFORE_S if attack.kind == "repeater" else 0.0
        if attack.kind != "jam" and attack.start_s - watch_s <= elapsed_s < attack.end_s:
            self._locate(epoch)
        if attack.drowns(elapsed_s):
            return self._jam(epoch, hit, np.inf)
        if attack.start_s <= elapsed_s < attack.end_s:
            if attack.kind == "jam":
                return self._jam(epoch, hit, attack.loss_db)
            if self._true is not None:
                epoch = self._spoof(epoch, hit, self._true, elapsed_s - attack.start_s)
        return self._reacquire(epoch)

    def omission(self) -> str | None:
        """What it has failed to do so far."""
        if self._attack.kind != "data" and not self._has_acted:
            return f"attack {self._attack} touched no measurement"
        if self._attack.osnma != "true" and not self._pages.has_acted:
            return f"attack {self._attack} touched no page of Galileo's E1-B"
        return None

    def _locate(self, epoch: Epoch) -> None:
        solution = self._monitor.feed(epoch)
        if solution and solution.position:
            position_m, velocity = np.array(solution.position.ecef_m), solution.velocity
            local_mps = (velocity.east_mps, velocity.north_mps, velocity.up_mps) if velocity else (0, 0, 0)
            self._true = _Motion(position_m, np.dot(local_mps, _axes(position_m)))

    def _jam(self, epoch: Epoch, hit: BoolArray, loss_db: float) -> Epoch:
        self._has_acted |= bool(hit.any())
        cn0_dbhz = np.where(hit[:, None], epoch.cn0_dbhz - loss_db, epoch.cn0_dbhz)
        lost = hit[:, None] & ((cn0_dbhz < WEAKEST_TRACKED_DBHZ) | np.isinf(loss_db))
        self._drowned.update((epoch.satellites[row], epoch.signals[col]) for row, col in np.argwhere(lost))
        code_m, carrier, doppler, cn0_dbhz = np.where(
            lost, np.nan, [epoch.pseudorange_m, epoch.carrier_cycles, epoch.doppler_hz, cn0_dbhz]
        )
        kept = ~hit | np.isfinite(code_m).any(axis=1)
        satellites = tuple(name for name, keep in zip(epoch.satellites, kept, strict=True) if keep)
        tables = (table[kept] for table in (code_m, carrier, doppler, cn0_dbhz, epoch.lock_flags))
        return self._reacquire(Epoch(epoch.time_s, satellites, epoch.signals, *tables))

    def _reacquire(self, epoch: Epoch) -> Epoch:
        """Flag the loss of lock on each signal that has come back."""
        if not self._drowned:
            return epoch
        flags = epoch.lock_flags.copy()
        for row, column in np.argwhere(np.isfinite(epoch.pseudorange_m)):
            if (signal := (epoch.satellites[row], epoch.signals[column])) in self._drowned:
                self._drowned.remove(signal)
                flags[row, column] |= LOCK_LOST
        return dataclasses.replace(epoch, lock_flags=flags)

    def _spoof(self, epoch: Epoch, hit: BoolArray, true: _Motion, since_s: float) -> Epoch:
        attack = self._attack
        false, delay_m, delay_mps = self._false_motion(true, since_s)
        shift_s, shift_rate = attack.time_shift(since_s)
        # A receiver that hears nothing else moves its time tags by the whole milliseconds.
        tag_shift_s = round(shift_s, 3) if hit.all() else 0.0
        error_m = np.where(hit, delay_m - (shift_s - tag_shift_s) * SPEED_OF_LIGHT_MPS, 0.0)
        rate_mps = np.where(hit, delay_mps - shift_rate * SPEED_OF_LIGHT_MPS, 0.0)

        code_m = np.fmax.reduce(epoch.pseudorange_m, axis=1, initial=np.nan)
        ephemerides = {
            row: ephemeris
            for row in np.flatnonzero(hit & np.isfinite(code_m)).tolist()
            if (ephemeris := self._ephemeris(epoch.satellites[row], epoch.time_s))
        }
        if ephemerides:
            self._has_acted = True
            rows, orbits = list(ephemerides), Orbits(list(ephemerides.values()))
            true_m, true_mps = _ranges(orbits.at_transmission(epoch.time_s, code_m[rows]), true)
            false_m = true_m
            for _ in range(2):  # a longer range means an earlier transmission
                states = orbits.at_transmission(epoch.time_s + shift_s, code_m[rows] + false_m - true_m)
                false_m, false_mps = _ranges(states, false)
            error_m[rows] += false_m - true_m
            rate_mps[rows] += false_mps - true_mps
        return dataclasses.replace(
            self._wavelengths.lengthen(epoch, error_m, rate_mps),
            time_s=epoch.time_s + tag_shift_s,
            cn0_dbhz=epoch.cn0_dbhz + attack.power_db * hit[:, None],
        )

    def _false_motion(self, true: _Motion, since_s: float) -> tuple[_Motion, float, float]:
        """Where the signals say that the receiver is; and their delay, with its rate."""
        attack = self._attack
        if self._origin_m is None:
            self._origin_m = true.position_m
        direction = np.dot(attack.direction, _axes(self._origin_m))
        offset_m = (attack.distance_m + attack.speed_mps * since_s) * direction
        if attack.kind != "repeater":
            return _Motion(true.position_m + offset_m, true.velocity_mps + attack.speed_mps * direction), 0, 0
        antenna_m = self._origin_m + offset_m
        path_m = true.position_m - antenna_m
        length_m = float(np.hypot(np.linalg.norm(path_m), REPEATER_LATENCY_M))
        return _Motion(antenna_m, np.zeros(3)), length_m, float(path_m @ true.velocity_mps) / length_m

    def _ephemeris(self, satellite: str, time_s: float) -> AnyEphemeris | None:
        if satellite not in _KNOWN:
            return None
        known = self._navigation.lookup(satellite, time_s).by_combination
        choices = (known[combination.name] for combination in CONSTELLATIONS[satellite[0]].combinations)
        return next((choice for choice in choices if not isinstance(choice, str)), None)


def _axes(ecef_m: FloatArray) -> FloatArray:
    return enu_rotation(*ecef_to_geodetic(ecef_m)[:2])


def _ranges(states: SatelliteStates, receiver: _Motion) -> tuple[FloatArray, FloatArray]:
    """Pseudoranges and their rates, less the atmosphere and the receiver's clock."""
    sight_m = states.position_m - receiver.position_m
    distance_m = np.linalg.norm(sight_m, axis=1)
    earth_turn_m = (
        np.cross(states.position_m, receiver.position_m)[:, 2] * EARTH_ROTATION_RADPS / SPEED_OF_LIGHT_MPS
    )
    rate_mps = np.vecdot(sight_m, states.velocity_mps - receiver.velocity_mps) / distance_m
    return distance_m + earth_turn_m - states.clock_m, rate_mps - states.clock_rate_mps
