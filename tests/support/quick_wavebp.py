"""Settings under which WaveBP trains in a few seconds, and still gives estimates."""

from support.wavebp import TINY

_PARAMETERS = {**TINY, "teacher_steps": 2, "student_steps": 20, "fold_steps": 2, "personal_steps": 2}

QUICK = {"sim-dev.subjects": 2, **{f"wavebp.{name}": value for name, value in _PARAMETERS.items()}}
