"""The units in which moving maps take their figures."""

from rtraim.units import FOOT_M, KNOT_MPS, NAUTICAL_MILE_M

__all__ = ["FOOT_M", "KNOT_MPS", "NAUTICAL_MILE_M"]
