"""The baselines, and front-ends that hand contact sensors on as they are."""

from cuffless.plugin import Method, Route, hookimpl

CUFFLESS_API = 1

_SENSOR_FREE = {
    "mean": ("Mean", "No sensor: the mean of the training readings."),
    "demographics": ("Demographics", "No sensor: linear in age, sex, height, weight and any calibration."),
    "carry": ("Carry", "No sensor: the mean of the calibration readings."),
}


@hookimpl
def cuffless_stages() -> dict[str, str]:
    return {
        **{name: f"cuffless_baselines.sensor_free:{kind}" for name, (kind, _) in _SENSOR_FREE.items()},
        "ppg": "cuffless_baselines.frontend:Ppg",
        "pulse": "cuffless_baselines.frontend:Pulse",
        "ecg-ppg": "cuffless_baselines.frontend:EcgPpg",
        "pat.arrival": "cuffless_baselines.extractor:Arrival",
        "boosting": "cuffless_baselines.boosting:Boosting",
        "pat.line": "cuffless_baselines.estimator:Line",
    }


@hookimpl
def cuffless_methods() -> list[Method]:
    pat = Route("native", "ecg-ppg", "pat.arrival", "pat.line")
    return [
        *(
            Method(name, (Route("no sensor", None, None, name),), summary, baseline=True)
            for name, (_, summary) in _SENSOR_FREE.items()
        ),
        Method(
            "pat", (pat,), "The classical contact method: linear in ECG-to-PPG arrival time and heart rate."
        ),
    ]
