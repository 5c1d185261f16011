"""Serial ports and sockets: the link to a receiver, NMEA and GDL 90 output, and a simulated receiver."""

from rtraim_drivers.transport.gdl90_output import Gdl90Output, open_gdl90_output
from rtraim_drivers.transport.link import ConfigurationFailed, Link, open_link
from rtraim_drivers.transport.nmea_output import NmeaOutput, open_nmea_output
from rtraim_drivers.transport.ntrip import Login
from rtraim_drivers.transport.ports import LinkLost, PortError, Refused
from rtraim_drivers.transport.simulated import SimulatedReceiver, simulated_receiver

__all__ = [
    "ConfigurationFailed",
    "Gdl90Output",
    "Link",
    "LinkLost",
    "Login",
    "NmeaOutput",
    "PortError",
    "Refused",
    "SimulatedReceiver",
    "open_gdl90_output",
    "open_link",
    "open_nmea_output",
    "simulated_receiver",
]
