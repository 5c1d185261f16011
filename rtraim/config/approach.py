"""The config section that describes a final approach, for the display's needles."""

from typing import Annotated

from msgspec import Meta

from rtraim.config.values import Section


class Approach(Section, frozen=True):
    """A straight final approach to a landing threshold."""

    threshold_lat_deg: Annotated[float, Meta(ge=-90, le=90)]
    threshold_lon_deg: Annotated[float, Meta(ge=-180, le=180)]
    threshold_height_m: Annotated[float, Meta(ge=-1000, le=10_000)]  # ellipsoidal
    course_deg: Annotated[float, Meta(ge=0, le=360)]  # true
    glide_path_deg: Annotated[float, Meta(ge=1, le=10)] = 3.0
    crossing_height_m: Annotated[float, Meta(ge=0, le=100)] = 15.0
    name: str = ""

    @property
    def ellipsoidal_height_m(self) -> float:
        """The threshold's, for an approach that `on_ellipsoid` has given."""
        return self.threshold_height_m

    def on_ellipsoid(self, geoid: str) -> "Approach":
        """The approach with an ellipsoidal threshold. `geoid` is the config's key of that name."""
        return self
