"""From the broadcast clock to the clock of the signals in use."""

from rtraim.gnss.constellations import CONSTELLATIONS, GPS
from rtraim.gnss.constellations.gps import inter_signal_correction_s
from rtraim.gnss.navigation import AnyEphemeris, InterSignalCorrections
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.signal_choice import Pair


def group_delay_m(
    ephemeris: AnyEphemeris, pair: Pair, corrections: InterSignalCorrections | None
) -> float | None:
    """What to subtract from the pair's range after adding the broadcast clock; None if it is not known."""
    constellation = CONSTELLATIONS[ephemeris.satellite[0]]
    first_s, second_s = (constellation.group_delay_s(ephemeris, signal, corrections) for signal in pair)
    if first_s is None or second_s is None:
        return None
    first_weight, second_weight = constellation.iono_free_weights(pair)
    return (first_weight * first_s + second_weight * second_s) * SPEED_OF_LIGHT_MPS


def lacks_l5_correction(
    ephemeris: AnyEphemeris, pair: Pair, corrections: InterSignalCorrections | None
) -> bool:
    """Whether a GPS L5 range carries an unknown delay of its own, which can reach metres."""
    is_l5 = ephemeris.satellite[0] == GPS.letter and pair[1][0] == "5"
    return is_l5 and inter_signal_correction_s(pair[1], corrections) is None
