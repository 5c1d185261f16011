"""Writing up each epoch as a solution message."""

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.time import format_utc, week_and_tow
from rtraim.messages import Fallback, SatelliteReport, Solution, Source
from rtraim.monitor import fields
from rtraim.monitor.context import Context
from rtraim.monitor.extras import satellite_critical_biases
from rtraim.monitor.operations import Service
from rtraim.monitor.satellite_reports import satellite_reports
from rtraim.monitor.timeline import Step
from rtraim.monitor.verdict import Verdict, too_few_satellites, with_missing_satellites
from rtraim.positioning.least_squares import solve_velocity


class Reporter:
    """Numbers the solutions."""

    def __init__(self, config: Config, source: Source, geoid: fields.Geoid | None) -> None:
        self._config, self._source, self._limits = config, source, config.operations()[0].limits
        self._sea_level = fields.SeaLevel(geoid)
        self._receiver = fields.ReceiverComparer()
        self._ism, self._seq = config.ism_label, -1

    def solution(self, epoch: Epoch, step: Step, context: Context, service: Service) -> Solution:
        """The message for an epoch whose verdict is settled."""
        screening, time_s = service.published, float(epoch.time_s)
        satellites = satellite_reports(epoch, screening, context.left_out)
        if service.verdict:
            verdict = with_missing_satellites(service.verdict, satellites)
        else:
            verdict = too_few_satellites(
                satellites, len(screening.geometry.groups) if screening.geometry else 0
            )
        solution = self.bare(verdict, step.interval_s, time_s, context.leap_s, satellites)
        solution.readmitted, fix = screening.readmitted, screening.fix
        if fix is None or verdict.state == "no_fix":
            return solution

        solution.position = self._sea_level.position(fix.ecef_m, context.receiver_fix)
        if fix.least_squares.converged:
            enu_mps = solve_velocity(fix.geometry.ranges, fix.least_squares)
            solution.velocity = None if enu_mps is None else fields.velocity(enu_mps)
            rotation = fix.least_squares.view.rotation
            solution.receiver = self._receiver.compare(
                time_s, fix.ecef_m, rotation, enu_mps, context.receiver_fix
            )
        if service.fallback:
            operation, offer = service.fallback
            solution.fallback = Fallback(
                operation.name, offer.state, offer.reason, offer.hpl_m, offer.vpl_m,
                operation.limits.hal_m, operation.limits.val_m, offer.risk,
            )  # fmt: skip
        if verdict.state != "alert" and self._config.integrity.critical_biases:
            solution.critical_biases = satellite_critical_biases(fix)
        return solution

    def bare(
        self,
        verdict: Verdict,
        interval_s: float | None,
        time_s: float | None = None,
        leap_s: int | None = None,
        satellites: tuple[SatelliteReport, ...] = (),
    ) -> Solution:
        """The next solution, with no position."""
        self._seq += 1
        week, tow_s = (None, None) if time_s is None else week_and_tow(time_s)
        return Solution(
            node=self._config.node,
            seq=self._seq,
            time_utc=None if time_s is None else format_utc(time_s, leap_s),
            gps_week=week,
            gps_tow_s=tow_s,
            state=verdict.state,
            reason=verdict.reason,
            operation=self._config.operation,
            hpl_m=verdict.hpl_m,
            vpl_m=verdict.vpl_m,
            hal_m=self._limits.hal_m,
            val_m=self._limits.val_m,
            emt_m=verdict.emt_m,
            sigma_v_acc_m=verdict.accuracy.up_m if verdict.accuracy else None,
            risk=verdict.risk,
            excluded=tuple([satellite.id for satellite in satellites if satellite.use == "excluded"]),
            satellites=satellites,
            cause=verdict.cause,
            p_not_monitored=verdict.p_not_monitored,
            accuracy=verdict.accuracy,
            source=self._source,
            ism=self._ism,
            method=self._config.integrity.method,
            interval_s=interval_s,
        )
