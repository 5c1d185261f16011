"""Constants that all signals share. Each constellation's own are in `rtraim.gnss.constellations`."""

SPEED_OF_LIGHT_MPS = 299_792_458.0
L1_FREQUENCY_HZ = 1_575.42e6  # of GPS; ionospheric delays are given for it
