import numpy as np
import pytest

from cuffless_wrist60.model import Design, Lesson, Schedule, forward
from cuffless_wrist60.network import train_grid


def test_a_padded_network_learns_what_it_would_alone():
    generator = np.random.default_rng(0)
    inputs = generator.random((240, 6), dtype=np.float32)
    targets = np.column_stack([inputs[:, 0] - inputs[:, 1], inputs[:, 2] ** 2])
    short, long = (Lesson(inputs[:n], targets[:n], inputs[200:], targets[200:]) for n in (95, 200))
    narrow, schedule = Design((7, 5), l1=0.01), Schedule(5, 10, 0.01)

    [[alone]] = train_grid([short], [narrow], schedule, seed=0)
    among = train_grid([long, short], [Design((20, 9)), narrow], schedule, seed=0)[1][1]

    outputs = forward(among.layers, inputs[200:])
    assert outputs == pytest.approx(forward(alone.layers, inputs[200:]), abs=1e-4)
    assert among.validation_error == pytest.approx(np.mean((outputs - targets[200:]) ** 2), rel=1e-4)
