"""A running SUMO simulation as a source of samples. It needs the `sumo` extra."""

from pathlib import Path

MOTORWAY = Path(__file__).parent / "motorway" / "motorway.sumocfg"
MOTORWAY_VEHICLES = ("hurried.*",)
