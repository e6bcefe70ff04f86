"""What the sensing layer tells the guard about a vehicle that we close on.

They are made for most samples, and named tuples are slow to make.
"""

Approach = tuple[float, float, float, float]
"""In SI units: the gap, the closing speed, the lead's deceleration, and the acceleration that we
are expected to keep up while the driver reacts."""

Closing = tuple[Approach, Approach, float]
"""The likely approach; the mildest that the sensors' noise allows, which with clean sensors is all
but the same; and the TTC by the latest reading as it came."""
