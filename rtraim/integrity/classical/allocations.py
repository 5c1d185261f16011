"""Classical RAIM's probabilities, from an operation's requirements and the satellites' fault rate."""

from scipy.special import bdtrc, bdtri

# Three major service failures a year among 24 satellites, each lasting an hour (Martineau 2009).
MAJOR_FAILURE_PROBABILITY = 1.43e-5
DECORRELATION_S = 120.0


def required_missed_detection(
    integrity_risk: float, satellites: int, p_sat: float = MAJOR_FAILURE_PROBABILITY, multiple: bool = False
) -> float:
    """How often a single fault may be missed. With `multiple`, every multiple fault counts as missed.

    The result is 0 where multiple faults alone use up the risk, and 1 where no test is needed.
    """
    p_single = satellites * p_sat * (1 - p_sat) ** (satellites - 1)
    left = integrity_risk - (float(bdtrc(1, satellites, p_sat)) if multiple else 0.0)
    return 1.0 if left >= p_single else max(left, 0.0) / p_single


def false_alert_per_test(
    p_false_alert: float, period_s: float, decorrelation_s: float = DECORRELATION_S
) -> float:
    """Share a period's false-alert probability among its independent samples."""
    return p_false_alert / max(period_s / decorrelation_s, 1.0)


def prior_limit(faults: int, satellites: int, negligible: float) -> float:
    """The largest fault probability for which more than `faults` at once stay `negligible` (Ene 2006)."""
    return float(bdtri(faults, satellites, 1 - negligible))
