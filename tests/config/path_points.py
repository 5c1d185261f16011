"""Path points of invented airports. Their CRC is by long division, with no code of the product."""

from geographiclib.geodesic import Geodesic

HEADER = (
    "HDR04" + " " * 33 + "CODED INSTRUMENT FLIGHT PROCEDURES VOLUME 2001  EFFECTIVE 02 JAN 2020".ljust(94)
)


def path_point(
    airport="XSIM", procedure="R27", lat_deg=55.0, lon_deg=3.0, course_deg=270.0, *,
    height_m=50.0, val_m=50.0, glide_deg=3.0, crossing="000492F", offset="0000", length_m=2750.0,
):  # fmt: skip
    far = Geodesic.WGS84.Direct(lat_deg, lon_deg, course_deg, length_m)
    lat, lon, far_lat, far_lon = (
        round(deg * 7_200_000) for deg in (lat_deg, lon_deg, far["lat2"], far["lon2"])
    )
    number, identifier, height_dm = int(procedure[1:3]), f"W{procedure[1:3]}A", round(height_m * 10)
    in_metres = crossing[-1] == "M"
    fields = [
        (0, 8), *((ord(c) & 63, 8) for c in airport.ljust(4)[::-1]), (number, 8), (0, 16),
        *((ord(c) & 63, 8) for c in identifier[::-1]), (lat, 32), (lon, 32), (height_dm + 5120, 16),
        (far_lat - lat, 24), ((far_lon - lon + 1_296_000_000) % 2_592_000_000 - 1_296_000_000, 24),
        (int(crossing[:-1]) // (5 if in_metres else 1), 15), (in_metres, 1), (round(glide_deg * 100), 16),
        (107, 8), (int(offset) // 8 if offset.strip() else 255, 8), (200, 8), (round(val_m * 5), 8),
    ]  # fmt: skip
    rest = int("".join(f"{value % 2**width:0{width}b}"[::-1] for value, width in fields), 2) << 32
    while rest.bit_length() > 32:
        rest ^= 0x1814141AB << (rest.bit_length() - 33)
    crc = "".join(f"{int(f'{byte:08b}'[::-1], 2):02X}" for byte in rest.to_bytes(4))
    return (
        f"SUSAP {airport:4}K1P{procedure:6}RW{number:02d} 001 0000{identifier}0"
        f"{_angle(lat, 'NS', 2)}{_angle(lon, 'EW', 3)}{height_dm:+06d}{round(glide_deg * 100):04d}"
        f"{_angle(far_lat, 'NS', 2)}{_angle(far_lon, 'EW', 3)}10675{offset}{crossing}400"
        f"{round(val_m * 10):03d}{crc}000012001"
    )


def _angle(steps, hemispheres, digits):
    minutes, rest = divmod(abs(steps) * 5, 600_000)
    return f"{hemispheres[steps < 0]}{minutes // 60:0{digits}d}{minutes % 60:02d}{rest:06d}"


def write_cifp(path):
    """Three approaches to the simulator's runway, and one far away."""
    lines = [
        HEADER,
        path_point(),
        path_point(procedure="R27-Y", val_m=35.0),
        path_point(procedure="R27-Z", val_m=0.0, glide_deg=0.0),
        path_point("XFAR", "R09", 57.0, 9.0, 90.0),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path
