"""mmFormer on radar, and its teacher on ECG and PPG, with Type I and Type II (section 5.2.3)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from cuffless.dsp.categories import CATEGORIES
from cuffless.plugin import Abstain, Context, Estimator, Example, Pretraining
from cuffless.signals import Array, Facts, Waveform
from cuffless_wavebp.design import shared
from cuffless_wavebp.extractor import Cardiac, Contact, Echo
from cuffless_wavebp.frontend import RATE_HZ
from cuffless_wavebp.gate import first_category, nearest_category
from cuffless_wavebp.pressure import WaveformEstimates
from cuffless_wavebp.pretraining import StudentJob, StudentSettings, TransferSettings
from cuffless_wavebp.tracks import Track, Windows, make_tracks

if TYPE_CHECKING:
    from cuffless_wavebp.learning import Lesson
    from cuffless_wavebp.network import MmFormer

# Section 6.
_PAPER_TEACHER: Mapping[str, Any] = {
    "window": 1024,
    "hop": 128,
    "patch": 1,
    "widths": (16, 32, 64, 128, 256),
    "kernel": 11,
    "attention_kernel": 11,
    "layers": 12,
    "heads": 8,
    "regressor_widths": (64, 32, 16),
    "regressor_kernel": 11,
    "batch_size": 64,
    "teacher_rate": 1e-3,
    "teacher_steps": None,
    "transfer_rate": 1e-4,
    "transfer_steps": None,
    "personal_rate": 5e-5,
    "personal_steps": None,
    "offset": False,
}
_PAPER_STUDENT: Mapping[str, Any] = {
    **_PAPER_TEACHER,
    "views": 5,
    "radar_source": "",
    "student_rate": 2e-4,
    "student_steps": None,
    "fold_rate": 2e-4,
    "fold_steps": None,
}


class _WaveformEstimator(TransferSettings, Estimator):
    """What the two share. `personalisation` is the most that is done where the protocol allows it.

    With `offset`, calibration by readings also takes out their mean error, as it does for other methods.
    """

    aids: ClassVar[tuple[str, ...]] = ("abp",)

    source: str = "sim-dev"
    personalisation: Literal["none", "I", "II"] = "II"
    offset: bool = True
    personal_rate: float = 1e-3
    personal_steps: int | None = 30

    def calibrate(self, examples: Sequence[Example[Any]], context: Context) -> None:
        if self.personalisation == "II" and context.calibration == "personal":
            tracks = make_tracks(examples)
            if Windows(tracks, self.window, self.hop):
                self._personalise(tracks, context)
                return
        if self.personalisation != "none" and self._network.experts:
            category = first_category(reading for example in examples for reading in example.readings)
            if not category:
                raise Abstain("no calibration reading with a usable signal")
            self.expert_ = nearest_category(category, list(self._network.experts))
            self.variant_: list[str] = ["Type I with offset" if self.offset else "Type I", *self.variant_]
        if self.offset:
            super().calibrate(examples, context)

    def predict(self, signal: Cardiac, facts: Facts) -> WaveformEstimates:
        from cuffless_wavebp.inference import pressure_waveform

        values = pressure_waveform(self._network, self.design(), signal, self.expert_)
        waveform = Waveform(values, RATE_HZ, signal.start_s, unit="mmHg")
        return WaveformEstimates.of(waveform, ", ".join(self.variant_))

    def _learn(
        self,
        network: "MmFormer",
        lesson: "Lesson",
        tracks: Sequence[Track],
        teacher: "MmFormer | None" = None,
    ) -> None:
        """Train the single regressor, and an expert for each category that has something to learn from."""
        if self.personalisation != "none":
            present = {track.category for track in Windows(tracks, self.window, self.hop).tracks}
            network.add_experts([category for category in CATEGORIES if category in present])
        lesson.teach(network, tracks, teacher)
        self._keep(network)

    def _personalise(self, tracks: Sequence[Track], context: Context) -> None:
        """Type II: one regressor from the experts' mean weights, then everything tuned on the subject."""
        from cuffless_wavebp.learning import Lesson, build

        network = build(self.design(), self.weights_)
        network.merge_experts()
        Lesson(self.design(), context, self.personal_rate, self.personal_steps).teach(network, tracks)
        self._keep(network)
        self.variant_ = ["Type II", *self.variant_]

    def _keep(self, network: "MmFormer") -> None:
        from cuffless.nn.weights import to_arrays

        self.weights_: dict[str, Array] = to_arrays(network)
        self.expert_ = ""
        vars(self).pop("_network", None)

    @cached_property
    def _network(self) -> "MmFormer":
        from cuffless_wavebp.learning import build

        return build(self.design(), self.weights_)


class MmFormerEstimator(StudentSettings, _WaveformEstimator):
    """The pressure waveform from chest radar.

    The teacher is pre-trained on `source`, and the student on `radar_source`; "" starts it from nothing.
    """

    takes: ClassVar[type] = Echo
    optional_aids: ClassVar[tuple[str, ...]] = ("ecg", "ppg")
    paper: ClassVar[Mapping[str, Any]] = _PAPER_STUDENT

    radar_source: str = "sim-dev"
    fold_rate: float = 2e-3
    fold_steps: int | None = 70

    def pretraining(self) -> Sequence[Pretraining]:
        teacher = [self.teacher_job(self.source)] if self.cmkt else []
        return [*teacher, self._student_job()] if self.radar_source else teacher

    def fit(self, examples: Sequence[Example[Any]], context: Context) -> None:
        from cuffless_wavebp.learning import Lesson, build

        tracks = make_tracks(examples, with_contact=self.cmkt)
        teacher = self.tuned_teacher(self.source, tracks, context) if self.cmkt else None
        weights = context.pretrained(self._student_job()) if self.radar_source else None
        lesson = Lesson(self.design(), context, self.fold_rate, self.fold_steps)
        self._learn(build(self.design(), weights, context.seed), lesson, tracks, teacher)
        self.variant_ = ["no ECG and PPG in training"] if self.cmkt and teacher is None else []

    def _student_job(self) -> StudentJob:
        teacher_source = self.source if self.cmkt else ""
        return StudentJob(
            source=self.radar_source, teacher_source=teacher_source, **shared(self, StudentSettings)
        )


class TeacherEstimator(_WaveformEstimator):
    """The pressure waveform from ECG and PPG: the teacher, pre-trained on `source` and transferred."""

    takes: ClassVar[type] = Contact
    paper: ClassVar[Mapping[str, Any]] = _PAPER_TEACHER

    transfer_steps: int | None = 60

    def pretraining(self) -> Sequence[Pretraining]:
        return [self.teacher_job(self.source)]

    def fit(self, examples: Sequence[Example[Any]], context: Context) -> None:
        from cuffless_wavebp.learning import Lesson, build

        network = build(self.design(), context.pretrained(self.teacher_job(self.source)))
        lesson = Lesson(self.design(), context, self.transfer_rate, self.transfer_steps, transfer=True)
        self._learn(network, lesson, make_tracks(examples))
        self.variant_ = []
