"""The two jobs that run once: the ECG/PPG teacher, and the radar student's head start."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from cuffless.plugin import Abstain, Context, Example, FrontEnd, InputError, Pretraining
from cuffless.signals import Array
from cuffless_wavebp.design import Sizes, StudentSizes, shared
from cuffless_wavebp.extractor import Cardiac, find_contact, find_echo
from cuffless_wavebp.frontend import ChestFrontEnd
from cuffless_wavebp.tracks import Track, Windows, make_tracks, teacher_tracks

if TYPE_CHECKING:
    from cuffless_wavebp.network import MmFormer


@dataclass(kw_only=True)
class TeacherSettings(Sizes):
    """How the teacher is pre-trained. Here and below, steps of None mean all the epochs."""

    teacher_rate: float = 5e-3
    teacher_steps: int | None = 400

    def teacher_job(self, source: str) -> "TeacherJob":
        return TeacherJob(source=source, **shared(self, TeacherSettings))


@dataclass(kw_only=True)
class TransferSettings(TeacherSettings):
    """How the teacher is then moved to other recordings."""

    transfer_rate: float = 2e-3
    transfer_steps: int | None = 10

    def tuned_teacher(self, source: str, tracks: Sequence[Track], context: Context) -> "MmFormer | None":
        """The teacher after its transfer to these tracks; None if they have no ECG and PPG."""
        from cuffless_wavebp.learning import Lesson, build

        tracks = teacher_tracks(tracks)
        if not Windows(tracks, self.window, self.window):
            return None
        job = self.teacher_job(source)
        teacher = build(job.design(), context.pretrained(job))
        teacher.regressor.requires_grad_(False)
        lesson = Lesson(job.design(), context, self.transfer_rate, self.transfer_steps, transfer=True)
        lesson.teach(teacher, tracks)
        return teacher


@dataclass(kw_only=True)
class StudentSettings(TransferSettings, StudentSizes):
    """How the student is pre-trained, which the paper does not do."""

    student_rate: float = 5e-3
    student_steps: int | None = 1100


class TeacherJob(TeacherSettings, Pretraining):
    """Learns the pressure waveform from ECG and PPG."""

    aids: ClassVar[tuple[str, ...]] = ("ecg", "ppg", "abp")

    def run(self, examples: Sequence[Example[Any]], context: Context) -> dict[str, Array]:
        from cuffless.nn.weights import to_arrays
        from cuffless_wavebp.learning import Lesson, build

        tracks = _source_tracks(self, examples, lambda example: find_contact(example.aids))
        teacher = build(self.design(), seed=context.seed)
        Lesson(self.design(), context, self.teacher_rate, self.teacher_steps).teach(teacher, tracks)
        return to_arrays(teacher)


class StudentJob(StudentSettings, Pretraining):
    """Learns it from chest radar, with the same shortcuts, BeamDA and CMKT as the folds that follow."""

    aids: ClassVar[tuple[str, ...]] = ("ecg", "ppg", "abp")
    frontend: ClassVar[type[FrontEnd] | None] = ChestFrontEnd

    teacher_source: str

    def pretraining(self) -> Sequence[Pretraining]:
        return [self.teacher_job(self.teacher_source)] if self.cmkt else []

    def run(self, examples: Sequence[Example[Any]], context: Context) -> dict[str, Array]:
        from cuffless.nn.weights import to_arrays
        from cuffless_wavebp.learning import Lesson, build

        tracks = _source_tracks(self, examples, lambda example: find_echo(example.signal))
        teacher = self.tuned_teacher(self.teacher_source, tracks, context) if self.cmkt else None
        student = build(self.design(), seed=context.seed)
        Lesson(self.design(), context, self.student_rate, self.student_steps).teach(student, tracks, teacher)
        return to_arrays(student)


def _source_tracks(
    job: TeacherJob | StudentJob, examples: Sequence[Example[Any]], extract: Callable[[Example[Any]], Cardiac]
) -> list[Track]:
    usable = []
    for example in examples:
        with contextlib.suppress(Abstain):
            usable.append(replace(example, signal=extract(example)))
    tracks = make_tracks(usable, with_contact=job.design().cmkt)
    if not Windows(tracks, job.window, job.hop):
        raise InputError(
            f"wavebp cannot pre-train on {job.source!r}: it has no {job.window} samples in a row with usable "
            "signals and arterial pressure. Choose another source."
        )
    return tracks
