"""The pulse band, a parameter of the front-ends and of the extractor alike."""

from cuffless.plugin import InputError

BAND_HZ = (0.75, 5.0)


def check_band(band_hz: tuple[float, ...]) -> None:
    if len(band_hz) != 2 or not 0 < band_hz[0] < band_hz[1]:
        raise InputError(f"band_hz is {band_hz}, but must be a lower and a higher frequency above 0.")
