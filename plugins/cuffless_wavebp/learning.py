"""Training mmFormer: the waveform loss, Type I's gate and the teacher's guidance (section 5.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from cuffless.nn.training import Plan, seeded, train
from cuffless.nn.weights import load_arrays
from cuffless.plugin import Abstain, Context
from cuffless.signals import Array
from cuffless_wavebp.design import Design
from cuffless_wavebp.extractor import Echo
from cuffless_wavebp.network import MmFormer, Regressor
from cuffless_wavebp.tracks import Track, Window, Windows
from cuffless_wavebp.views import augmented_beams, network_input, view

_FINAL_RATE_SHARE = 1 / 20
_WARMUP_SHARE = 0.05
_CLIP_NORM = 100.0
_TRANSFER_EPOCHS = 10
_TRANSFER_BATCH_FACTOR = 2
_LEVEL_WINDOWS = 16


def build(design: Design, weights: Mapping[str, Array] | None = None, seed: int = 0) -> MmFormer:
    """A network with these weights, and with as many experts as they hold; or a new one."""
    with seeded(seed):
        network = MmFormer(design)
    if weights is None:
        return network
    network.add_experts(sorted({name.split(".")[1] for name in weights if name.startswith("experts.")}))
    return load_arrays(network, weights)


def waveform_loss(estimate: torch.Tensor, pressure: torch.Tensor, correlation_weight: float) -> torch.Tensor:
    """Eq. 9–11 by window, for (windows, time) in mmHg. As printed, with r for 1 − r, it rewards inversion."""
    centred = (x - x.mean(dim=1, keepdim=True) for x in (estimate, pressure))
    correlation = torch.cosine_similarity(*centred, dim=1)
    return (estimate - pressure).square().mean(dim=1) + correlation_weight * (1 - correlation)


@dataclass(frozen=True)
class Lesson:
    """One stage of training. `steps` cuts the design's epochs short.

    A `transfer` changes only the layers of the feature extractor that depend on the data's source.
    """

    design: Design
    context: Context
    learning_rate: float
    steps: int | None
    transfer: bool = False

    def teach(self, network: MmFormer, tracks: Sequence[Track], teacher: MmFormer | None = None) -> None:
        """Train the network's single regressor, and each of its experts on its own category, in place."""
        design, device = self.design, self.context.device
        windows = Windows(tracks, design.window, design.hop)
        if not windows:
            raise Abstain("no whole window with a pressure waveform to learn from")
        self._set_levels(network, windows)
        if teacher is not None:
            teacher.to(device)
        train(
            network,
            lambda indices, rng: self._loss(network, teacher, [windows[index] for index in indices], rng),
            len(windows),
            self._plan(),
            seed=self.context.seed,
            device=device,
            frozen=network.extractor.general_parameters() if self.transfer else (),
            name="wavebp teacher" if design.bins == 1 else "wavebp",
        )

    def _plan(self) -> Plan:
        return Plan(
            epochs=_TRANSFER_EPOCHS if self.transfer else self.design.epochs,
            batch_size=self.design.batch_size * (_TRANSFER_BATCH_FACTOR if self.transfer else 1),
            learning_rate=self.learning_rate,
            warmup_share=_WARMUP_SHARE,
            final_rate_share=_FINAL_RATE_SHARE,
            max_steps=self.steps,
            clip_norm=_CLIP_NORM,
        )

    def _set_levels(self, network: MmFormer, windows: Windows) -> None:
        """Start each regressor at its recordings' mean pressure, which small steps would be slow to reach."""
        sample = [windows[index] for index in np.linspace(0, len(windows) - 1, _LEVEL_WINDOWS, dtype=int)]
        inputs = network_input([view(w.track.signal, w.start, self.design.window) for w in sample])
        with torch.no_grad():
            level = network(torch.tensor(inputs)).mean().item()
        means = np.array([np.nanmean(track.pressure) for track in windows.tracks])
        for regressor, rows in _regressors(network, windows.tracks):
            regressor.shift(float(means[rows].mean()) - level)

    def _loss(
        self, network: MmFormer, teacher: MmFormer | None, batch: list[Window], rng: np.random.Generator
    ) -> torch.Tensor:
        """Eq. 13, averaged over the views of each window."""
        design, device = self.design, self.context.device
        seen = [(window, beam) for window in batch for beam in self._beams(window, rng)]
        windows = [window for window, _ in seen]
        views = [view(window.track.signal, window.start, design.window, beam) for window, beam in seen]
        features = network.extractor(torch.tensor(network_input(views), device=device))
        labels = [window.track.pressure[window.start : window.start + design.window] for window in windows]
        pressure = torch.tensor(np.stack(labels), device=device)
        losses = [
            waveform_loss(regressor(features[rows]), pressure[rows], design.correlation_weight)
            for regressor, rows in _regressors(network, [window.track for window in windows])
        ]
        loss = torch.cat(losses).mean()
        if teacher is not None:
            loss = loss + design.feature_weight * self._feature_loss(features, teacher, windows)
        return loss

    def _beams(self, window: Window, rng: np.random.Generator) -> Sequence[Array | None]:
        signal = window.track.signal
        if self.design.beamda and isinstance(signal, Echo) and len(signal.beams) > 1:
            return list(augmented_beams(signal, self.design.views, rng))
        return [None]

    def _feature_loss(
        self, features: torch.Tensor, teacher: MmFormer, windows: Sequence[Window]
    ) -> torch.Tensor | float:
        """Eq. 12, over the windows whose ECG and PPG are whole."""
        contacts = {
            row: view(window.track.contact, window.start, self.design.window)
            for row, window in enumerate(windows)
            if window.track.contact
        }
        rows = [row for row, values in contacts.items() if np.isfinite(values).all()]
        if not rows:
            return 0.0
        inputs = torch.tensor(np.stack([contacts[row] for row in rows]), device=self.context.device)
        with torch.no_grad():
            target = teacher.extractor(inputs)
        return (features[rows] - target).square().mean()


def _regressors(network: MmFormer, tracks: Sequence[Track]) -> list[tuple[Regressor, list[int]]]:
    """The gate: each regressor that has tracks here, with their rows. The single regressor takes all."""
    gated = [
        (expert, [row for row, track in enumerate(tracks) if track.category == category])
        for category, expert in network.experts.items()
    ]
    return [(network.regressor, list(range(len(tracks)))), *((e, rows) for e, rows in gated if rows)]
