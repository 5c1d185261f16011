from msgspec import structs

from rtraim.cli.console import status_line
from rtraim.messages import Interference, SatelliteReport
from tests.replay.solutions import fallback, no_data, solution


def test_the_best_service_leads_with_its_own_levels():
    line = status_line(solution(state="unavailable", hpl_m=70.0, fallback=fallback(99.0)))
    assert "  npa AVAILABLE  HPL 99/556 m  (no apv1)  " in line and "VPL" not in line
    line = status_line(solution(state="unavailable", hpl_m=700.0, fallback=fallback(999.0, "unavailable")))
    assert "  apv1 UNAVAILABLE  HPL 700/40 m  VPL 30/50 m  " in line and "npa" not in line
    assert status_line(no_data()) == "--:--:--  apv1 NO DATA  silent"


def test_interference_strength_and_sea_level():
    heard = tuple(SatelliteReport(f"C2{n}", 0.0, 50.0, "used", 0.0, 1.0, None, 30.0 + n) for n in (0, 9, 4))
    position = structs.replace(solution().position, height_msl_m=12.0)
    found = Interference("indicated", "suspected")
    line = status_line(solution(state="alert", interference=found, satellites=heard, position=position))
    assert "SPOOFING SUSPECTED  JAMMING INDICATED  3 sats  C/N0 34  " in line and line.endswith(" 12 m MSL")
