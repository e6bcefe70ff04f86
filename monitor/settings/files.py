"""Settings for reading logs."""

from pydantic import Field

from monitor.settings.base import Section


class Files(Section):
    """How logs are read. All are our own choices."""

    reach: float = Field(250, gt=0, le=5000)
    """m. In a log of many vehicles, how far a car looks for neighbours and density. At
    45 m/s it covers the 5.5 s of TTC beyond which the score no longer changes."""
    nearest: int = Field(4, ge=1, le=40)
    """Neighbours taken ahead, and as many behind, in a car's lane and in each next to it."""
    car_length: float = Field(5, ge=0, le=100)
    """m. For logs that give no lengths. It is the length of SUMO's default car."""
    title_rows: int = Field(100, ge=0, le=10_000)
    """Rows that may stand above a table's header."""
    look_ahead: int = Field(2000, ge=1, le=100_000)
    """Rows searched for a value that settles what 1,234 or 01/02/2025 means."""
    max_expansion: int = Field(200, ge=1)
    """Times its size that a packed file may unpack to, beyond the first 4 MiB. Telemetry
    packs about 10 to 1, and 30 to 1 if only t changes."""
    max_depth: int = Field(64, ge=8)
    """Levels of nesting in an XML or JSON document."""
    workbook_text: int = Field(64 << 20, ge=1024)
    """Bytes of a workbook's shared texts, and of its styles, which are held in memory."""
    drop_sentinels: bool = True
    """Leave out a code such as 255 km/h or a TTC of 0 that the row before cannot lead to."""
    suspect_speed: float = Field(49, gt=0)
    """m/s. A log whose median speed in motion is above this gets a warning about its unit."""
    suspect_yaw_rate: float = Field(1.5, gt=0)
    """rad/s. So does one in which a tenth of the yaw rates are above this."""
    suspect_ratio: float = Field(2, gt=1)
    """So does one whose speed changes this many times faster or slower than accel_long says."""
