"""A trained network's waveform for a recording of any length."""

import numpy as np
import torch

from cuffless.dsp.windows import blend_windows, window_starts
from cuffless.signals import Array
from cuffless_wavebp.design import Design
from cuffless_wavebp.extractor import SHORTEST_S, Cardiac
from cuffless_wavebp.frontend import RATE_HZ
from cuffless_wavebp.network import MmFormer
from cuffless_wavebp.tracks import known_samples
from cuffless_wavebp.views import network_input, view

_OVERLAP = 2
_BATCH = 16


def pressure_waveform(network: MmFormer, design: Design, signal: Cardiac, category: str = "") -> Array:
    """(time,) in mmHg by this category's expert, or the single regressor; NaN in gaps and scraps between."""
    regressor = network.experts[category] if category else network.regressor
    pressure = np.full(len(signal.values), np.nan)
    edges = np.flatnonzero(np.diff(known_samples(signal), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        # A stretch shorter than a window is read in the longest pieces that the network's strides allow.
        size = min(design.window, (end - first) // design.stride * design.stride)
        if end - first < SHORTEST_S * RATE_HZ or size < 2 * design.stride:
            continue
        starts = window_starts(end - first, size, size // _OVERLAP)
        pieces = []
        for batch in np.split(first + starts, range(_BATCH, len(starts), _BATCH)):
            inputs = network_input([view(signal, start, size) for start in batch])
            with torch.inference_mode():
                pieces.append(regressor(network.extractor(torch.tensor(inputs))).numpy())
        pressure[first:end] = blend_windows(np.concatenate(pieces), starts, end - first)
    return pressure
