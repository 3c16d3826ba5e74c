"""The paper's Table II, its comparison of wave velocities and its sensitivity analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from cuffless.dsp.agreement import correlation
from cuffless.plugin import Measure, Observation, Plot, Series, Table
from cuffless.signals import Array
from cuffless_cptt.estimator import fit_line, reading_mean
from cuffless_cptt.pathways import ARM, NECK, PREDICTORS, bramwell_hill_m_per_s

_REFERENCE = "Bramwell-Hill PWV"
_FEATURES = (*(p.feature for p in PREDICTORS.values()), "diameter_mm", "distension_mm", "heart_per_min")
_FEWEST_READINGS = 3
_VARIATIONS = 100
_PATH_NOISE_CM = {NECK: 1.0, ARM: 5.0}
_FIDUCIAL_NOISE_MS = 5.0
_PLOTTED_READINGS = 500


@dataclass(frozen=True)
class Samples:
    """One row per reading in which every predictor qualified, so that all are judged on the same ones."""

    subject: Array
    columns: dict[str, Array]
    predictors: tuple[str, ...]

    @property
    def responses(self) -> dict[str, Array]:
        sbp, dbp, column = self.columns["sbp"], self.columns["dbp"], self.columns
        responses = {
            _REFERENCE: bramwell_hill_m_per_s(column["diameter_mm"], column["distension_mm"], sbp - dbp),
            "SBP": sbp,
            "DBP": dbp,
            "Pulse pressure": sbp - dbp,
            "Heart rate": column["heart_per_min"],
        }
        return {name: y for name, y in responses.items() if np.isfinite(y).sum() >= _FEWEST_READINGS}


def regressions(observations: Sequence[Observation]) -> Iterator[Measure | Table | Plot]:
    samples = _samples(observations)
    if len(samples.subject) < _FEWEST_READINGS or not samples.predictors:
        return
    yield _table_two(samples)
    velocities = [name for name in samples.predictors if PREDICTORS[name].pathway]
    if velocities and _REFERENCE in samples.responses:
        yield from _against_bramwell_hill(samples, velocities)
    if velocities:
        yield _sensitivity(samples, velocities)


def held_out_errors(subject: Array, x: Array, y: Array) -> Array:
    """Each reading's error from a line fitted to the other subjects."""
    errors = np.full(len(x), np.nan)
    for name in np.unique(subject):
        own = subject == name
        slope, intercept = fit_line(x[~own], y[~own])
        errors[own] = slope * x[own] + intercept - y[own]
    return errors


def _samples(observations: Sequence[Observation]) -> Samples:
    pairs = [(seen, reading) for seen in observations if seen.pulses is not None for reading in seen.readings]
    columns = {name: np.array([reading_mean(s.pulses, name, r) for s, r in pairs]) for name in _FEATURES}
    columns |= {target: np.array([getattr(r, target) for _, r in pairs]) for target in ("sbp", "dbp")}
    columns |= {way.fact: np.array([way.length_cm(s.facts)[0] for s, _ in pairs]) for way in (NECK, ARM)}
    known = {name: np.isfinite(columns[predictor.feature]) for name, predictor in PREDICTORS.items()}
    # A predictor that seldom qualifies would take most readings away from the others.
    most = max(found.sum() for found in known.values())
    predictors = tuple(name for name, found in known.items() if found.sum() >= max(most / 2, 1))
    keep = np.ones(len(pairs), bool)
    for name in predictors:
        keep &= known[name]
    subject = np.unique([seen.subject for seen, _ in pairs], return_inverse=True)[1]
    return Samples(subject[keep], {name: values[keep] for name, values in columns.items()}, predictors)


def _table_two(samples: Samples) -> Table:
    rows = []
    for response, y in samples.responses.items():
        known = np.isfinite(y)
        subject, y = samples.subject[known], y[known]
        errors = {}
        for name in samples.predictors:
            x = samples.columns[PREDICTORS[name].feature][known]
            slope, intercept = fit_line(x, y)
            errors[name] = _subject_means(subject, np.abs(held_out_errors(subject, x, y)))
            figures = (
                correlation(x, y) ** 2,
                slope,
                np.abs(slope * x + intercept - y).mean(),
                errors[name].mean(),
            )
            rows.append([response, PREDICTORS[name].label, *map(_shown, figures), _paired_p(errors, name)])
    return Table(
        "The paper's Table II: in-sample fits beside held-out errors",
        (
            "Response",
            "Predictor",
            "R² (in-sample)",
            "Slope (in-sample)",
            "MAD (in-sample)",
            "MAE (subject left out)",
            "p against pPWV",
        ),
        rows,
        f"{len(samples.subject)} readings of {len(np.unique(samples.subject))} subjects in which every "
        "predictor qualified. In-sample figures are the paper's kind: the line has seen the readings it is "
        "scored on. The MAE is averaged by subject, and p is a paired t-test of it, not corrected for the "
        "number of rows. Errors are in m/s, mmHg or beats per minute; slopes are per ms or per m/s.",
    )


def _subject_means(subject: Array, values: Array) -> Array:
    return np.array([values[subject == name].mean() for name in np.unique(subject)])


def _paired_p(errors: dict[str, Array], name: str) -> str | None:
    if "ppwv_pat" not in errors:
        return None
    difference = errors[name] - errors["ppwv_pat"]
    if len(difference) < 3 or not np.ptp(difference) > 1e-9:
        return None
    return f"{stats.ttest_1samp(difference, 0.0).pvalue:.2g}"


def _against_bramwell_hill(samples: Samples, velocities: list[str]) -> Iterator[Measure | Table | Plot]:
    known = np.isfinite(samples.responses[_REFERENCE])
    reference = samples.responses[_REFERENCE][known]
    by_label = {
        PREDICTORS[name].label: samples.columns[PREDICTORS[name].feature][known] for name in velocities
    }
    rows = [[_REFERENCE, _shown(reference.mean()), _shown(reference.std(ddof=1)), None, None]]
    for label, pwv in by_label.items():
        r_squared = correlation(pwv, reference) ** 2
        rows.append([label, *map(_shown, (pwv.mean(), pwv.std(ddof=1), (pwv - reference).mean(), r_squared))])
        yield Measure("extractor", f"{label}, R² (in-sample)", r_squared, "", _REFERENCE, len(pwv))
    note = "Bramwell-Hill PWV is made from the reference pulse pressure, so it is never a predictor."
    columns = ("Velocity", "Mean (m/s)", "SD (m/s)", "Minus Bramwell-Hill (m/s)", "R² (in-sample)")
    yield Table("Pulse wave velocities against Bramwell-Hill", columns, rows, note)
    every = slice(None, None, 1 + len(reference) // _PLOTTED_READINGS)
    series = [Series(label, pwv[every], reference[every], "points") for label, pwv in by_label.items()]
    yield Plot("Pulse wave velocities, reading by reading", "PWV (m/s)", f"{_REFERENCE} (m/s)", series)


def _sensitivity(samples: Samples, velocities: list[str]) -> Table:
    random = np.random.default_rng(0)
    path_noise, fiducial_noise = random.uniform(-1, 1, (2, _VARIATIONS, samples.subject.max() + 1))[
        ..., samples.subject
    ]
    responses = {name: y for name, y in samples.responses.items() if name in (_REFERENCE, "SBP", "DBP")}
    rows = []
    for response, y in responses.items():
        for predictor in (PREDICTORS[name] for name in velocities):
            pathway = predictor.pathway or NECK
            lengths_cm = samples.columns[pathway.fact] + _PATH_NOISE_CM[pathway] * path_noise
            row = [response, predictor.label, _shown(correlation(samples.columns[predictor.feature], y) ** 2)]
            for noise_ms in (0.0, _FIDUCIAL_NOISE_MS):
                intervals_ms = samples.columns[predictor.interval] + noise_ms * fiducial_noise
                r_squared = [
                    correlation(x, y) ** 2 for x in pathway.velocity_m_per_s(lengths_cm, intervals_ms)
                ]
                row.append("{1:.2f} [{0:.2f}, {2:.2f}]".format(*np.percentile(r_squared, (25, 50, 75))))
            rows.append(row)
    return Table(
        "Sensitivity of the in-sample R² to path length and fiducial noise",
        ("Response", "Predictor", "As measured", "Path noise", "Path and fiducial noise"),
        rows,
        f"Median [quartiles] of {_VARIATIONS} variations, uniform and drawn per subject: "
        f"±{_PATH_NOISE_CM[NECK]:g} cm at the neck, ±{_PATH_NOISE_CM[ARM]:g} cm along the arm, "
        f"±{_FIDUCIAL_NOISE_MS:g} ms on the interval.",
    )


def _shown(value: float) -> float | None:
    return round(float(value), 3) if np.isfinite(value) else None
