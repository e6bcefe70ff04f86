"""Drives that between them use every field of a sample, and raise every released kind of alert."""

from tests.support.approaches import Car, approach
from tests.support.drives import calm, overwhelmed, samples, struggling

_REST = {"yaw_rate": 0.01, "brake": False, "lanes": 3, "lane": 2, "surface": "dry"}
_FOLLOWER = {"id": "behind", "gap": -30, "rel_speed": 2, "lane_offset": 0}

DRIVES = {
    "tired": samples(calm(1, **_REST), struggling(2), overwhelmed(2), calm(5), overwhelmed(2)),
    "closing": approach(25, Car(gap=60, speed=5), sensor="fused"),
    "braking": samples(calm(1), calm(1, accel_long=-6, objects=[_FOLLOWER])),
}
KINDS = ("warning", "takeover", "hazard", "brake_ahead")
