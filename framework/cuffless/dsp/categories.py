"""Blood-pressure categories."""

CATEGORIES = ("hypotension", "normal", "elevated", "stage 1", "stage 2")


def category(sbp: float, dbp: float) -> str:
    """The 2017 ACC/AHA category, the higher of the two pressures' winning; a NaN pressure is passed over.

    What would be normal is hypotension below 90 or 60 mmHg.
    """
    if sbp >= 140 or dbp >= 90:
        return "stage 2"
    if sbp >= 130 or dbp >= 80:
        return "stage 1"
    if sbp >= 120:
        return "elevated"
    return "hypotension" if sbp < 90 or dbp < 60 else "normal"
