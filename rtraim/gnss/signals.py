"""Constellations and their signals. Satellites are named as in RINEX 3: `G05`, `E24`."""

SPEED_OF_LIGHT_MPS = 299_792_458.0
L1_FREQUENCY_HZ = 1_575.42e6

GPS = "G"
GALILEO = "E"
CONSTELLATION_NAMES = {GPS: "GPS", GALILEO: "Galileo"}
HIGHEST_NUMBER = {GPS: 32, GALILEO: 36}
SATELLITES = tuple(
    f"{system}{number:02d}" for system, highest in HIGHEST_NUMBER.items() for number in range(1, highest + 1)
)

# By RINEX band digit: L1/E1, L2, L5/E5a, E5b (IS-GPS-200, IS-GPS-705, Galileo OS SIS ICD).
FREQUENCY_HZ = {"1": 1_575.42e6, "2": 1_227.60e6, "5": 1_176.45e6, "7": 1_207.14e6}

# The RINEX 3 signal codes that the monitor can use, best first within a band. Readers skip the rest.
USABLE_SIGNALS = {
    GPS: ("1W", "1P", "1C", "2W", "2P", "2L", "2X", "2S", "5Q", "5X", "5I"),
    GALILEO: ("1C", "1X", "1B", "5Q", "5X", "5I", "7Q", "7X", "7I"),
}


def wavelength_m(signal: str) -> float:
    """The carrier wavelength of a signal code such as `1C`, or of a band digit."""
    return SPEED_OF_LIGHT_MPS / FREQUENCY_HZ[signal[0]]


def ionosphere_ratio(signal: str) -> float:
    """γ: the ionospheric delay of a signal over that of L1."""
    return (FREQUENCY_HZ["1"] / FREQUENCY_HZ[signal[0]]) ** 2
