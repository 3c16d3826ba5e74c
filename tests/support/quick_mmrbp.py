"""Settings under which mmRBP trains in a few seconds."""

QUICK = {
    "sim-dev.subjects": 3,
    "sim-dev.recordings": 2,
    "mmrbp.steps": 10,
    "mmrbp.tune_steps": 10,
    "mmrbp.filter_steps": 5,
}
