"""The wrist method's grid of 126 networks under vmap, against a loop of scikit-learn's MLPRegressor.

Times are CPU seconds on one thread, as in a run.
"""

import warnings
from itertools import product

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from timing import Result, seconds, side_by_side

from cuffless.engine.worker import one_thread
from cuffless_wrist60.estimator import ShallowNetwork
from cuffless_wrist60.model import Design, Lesson, Schedule
from cuffless_wrist60.network import train_grid

BEATS = 2000
SHORT_EPOCHS = 3  # the loop would take minutes over all 50


def measure() -> list[Result]:
    paper = ShallowNetwork(**ShallowNetwork.paper)
    designs = [Design((a, b), l1) for a, b, l1 in product(paper.first_widths, paper.second_widths, paper.l1)]
    lessons = [made_up_lesson(seed) for seed in range(len(paper.thresholds))]

    def grid(epochs: int) -> None:
        train_grid(lessons, designs, Schedule(epochs, paper.batch_size, paper.learning_rate), seed=0)

    def loop() -> None:
        for lesson, design in product(lessons, designs):
            MLPRegressor(
                hidden_layer_sizes=design.widths,
                alpha=design.l1,  # it has no L1; L2 stands in
                batch_size=paper.batch_size,
                max_iter=SHORT_EPOCHS,
                random_state=0,
            ).fit(lesson.inputs, lesson.targets)

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), one_thread():
        whole_s = seconds(lambda: grid(paper.epochs), repeats=1)
        short_s, loop_s = side_by_side(lambda: grid(SHORT_EPOCHS), loop, repeats=3)
    whole_loop_s = loop_s * paper.epochs / SHORT_EPOCHS
    size = f"{len(lessons) * len(designs)} networks, {BEATS} beats"
    return [
        Result(
            f"times faster than MLPRegressor, {SHORT_EPOCHS} epochs, once compiled",
            loop_s / short_s,
            15,
            f"{size}: {short_s:.2f} s against {loop_s:.1f} s",
        ),
        Result(
            f"times faster than MLPRegressor, {paper.epochs} epochs, compilation included",
            whole_loop_s / whole_s,
            15,
            f"{size}: {whole_s:.1f} s against {whole_loop_s:.0f} s, scaled up from {SHORT_EPOCHS} epochs",
        ),
    ]


def made_up_lesson(seed: int) -> Lesson:
    generator = np.random.default_rng(seed)
    inputs = generator.random((BEATS + BEATS // 6, 25), dtype=np.float32)
    targets = np.sin(inputs @ generator.standard_normal((25, 2), dtype=np.float32))
    return Lesson(inputs[:BEATS], targets[:BEATS], inputs[BEATS:], targets[BEATS:])
