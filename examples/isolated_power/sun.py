"""The publication's own sun: Cooper's declination, Erbs' split and the HDKR sky, at Athens.

It serves the stand-in year only. A user's weather goes through pvlib.
"""

from __future__ import annotations

import numpy as np

LATITUDE, LONGITUDE, ZONE_LONGITUDE = 38.0, 23.8, 30.0
ALBEDO = 0.2


class Sun:
    """The sun at the middle of steps of `length` hours, on `day` 1 to 365 at clock time `hour`."""

    def __init__(self, day: np.ndarray, hour: np.ndarray, length: float) -> None:
        latitude = np.radians(LATITUDE)
        declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)
        B = 2 * np.pi * (day - 1) / 365
        equation_of_time = 3.82 * (
            0.000075
            + 0.001868 * np.cos(B)
            - 0.032077 * np.sin(B)
            - 0.014615 * np.cos(2 * B)
            - 0.04089 * np.sin(2 * B)
        )
        angle = np.pi / 12 * (hour + (LONGITUDE - ZONE_LONGITUDE) / 15 + equation_of_time - 12)
        swing = np.cos(latitude) * np.cos(declination)
        level = np.sin(latitude) * np.sin(declination)
        self.zenith = np.arccos(swing * np.cos(angle) + level)
        south = np.cos(self.zenith) * np.sin(latitude) - np.sin(declination)
        south /= np.sin(self.zenith) * np.cos(latitude)
        self.azimuth = np.sign(angle) * np.arccos(np.clip(south, -1, 1))

        half = np.pi / 24 * length
        height = swing * (np.sin(angle + half) - np.sin(angle - half)) / (2 * half) + level
        normal = 1367 * (1 + 0.033 * np.cos(2 * np.pi * day / 365))
        self.extraterrestrial = np.maximum(normal * height, 0)
        """Mean irradiance on the horizontal above the atmosphere, W/m2."""

    def on_plane(self, ghi: np.ndarray, mount: str, tilt: float = LATITUDE) -> np.ndarray:
        """Irradiance on the modules, from that on the horizontal. `tilt` is in degrees."""
        slope, facing = self._orientation(mount, np.radians(tilt))
        height = np.cos(self.zenith)
        incidence = height * np.cos(slope)
        incidence += np.sin(self.zenith) * np.sin(slope) * np.cos(self.azimuth - facing)
        diffuse = ghi * np.where(height < 0.087, 1, _erbs(_ratio(ghi, self.extraterrestrial)))
        beam = ghi - diffuse
        circumsolar = _ratio(beam, self.extraterrestrial)
        horizon = 1 + np.sqrt(_ratio(beam, ghi)) * np.sin(slope / 2) ** 3
        return np.asarray(
            (beam + diffuse * circumsolar) * _ratio(np.maximum(incidence, 0), height)
            + diffuse * (1 - circumsolar) * (1 + np.cos(slope)) / 2 * horizon
            + ghi * ALBEDO * (1 - np.cos(slope)) / 2
        )

    def _orientation(self, mount: str, tilt: float) -> tuple[np.ndarray | float, ...]:
        zenith = np.minimum(self.zenith, np.pi / 2)
        if mount == "horizontal-axis":
            slope = np.arctan(np.tan(zenith) * np.abs(np.cos(self.azimuth)))
            return slope, np.where(np.abs(self.azimuth) < np.pi / 2, 0, np.pi)
        return zenith if mount == "two-axis" else tilt, 0.0 if mount == "fixed" else self.azimuth


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0))


def _erbs(clearness: np.ndarray) -> np.ndarray:
    """The diffuse share of the light on the horizontal."""
    middle = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)
    return np.select([clearness <= 0.22, clearness <= 0.8], [1 - 0.09 * clearness, middle], 0.165)
