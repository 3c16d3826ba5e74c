"""Many two-layer networks trained at once in JAX.

A lesson is one set of training beats: a fold at one quality threshold. Every network of the grid learns every
lesson, under two nested `vmap`s. Narrow networks are padded to the widest with units that start at zero,
where ReLU gives them no gradient, so they stay there.

JAX compiles for each new shape, which takes longer than a small fit. So it always gets the same number of
lessons and of batches, and validation, whose size varies, is left to numpy.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from cuffless.plugin import InputError
from cuffless.signals import Array
from cuffless_wrist60.model import Design, Layers, Lesson, Schedule, Trained, forward

_ADAM_EPSILON = 1e-7
_NETWORKS_A_CALL, _BATCHES_A_CALL = 5, 64


def train_grid(
    lessons: Sequence[Lesson], designs: Sequence[Design], schedule: Schedule, seed: int, device: str = "cpu"
) -> list[list[Trained]]:
    """Each design's best epoch on each lesson, or the one that it names. No lesson affects another."""
    start = _initial_layers(lessons[0].inputs.shape[1], designs, seed)
    size, grid = max(1, _NETWORKS_A_CALL // len(designs)), []
    with jax.default_device(_find_device(device)):
        for first in range(0, len(lessons), size):
            some = lessons[first : first + size]
            records = [[_Record(lesson) for _ in designs] for lesson in some]
            for layers in _epochs(some, size, start, designs, schedule, seed):
                for row, column in np.ndindex(len(some), len(designs)):
                    records[row][column].add(_unpadded(layers, (row, column), designs[column]))
            grid += [[record.trained() for record in row] for row in records]
    return grid


class _Record:
    """One network's validation errors, and the layers that it will be left with."""

    def __init__(self, lesson: Lesson) -> None:
        self._lesson, self._lowest = lesson, np.inf
        self._errors: list[float] = []
        self._layers: Layers = []

    def add(self, layers: Layers) -> None:
        with np.errstate(all="ignore"):  # it may have diverged
            error = _squared_error(
                layers, self._lesson.validation_inputs, self._lesson.validation_targets, np
            )
        if error < self._lowest or self._lesson.epochs or not self._layers:
            self._layers = layers
        self._lowest = min(self._lowest, error)
        self._errors.append(error)

    def trained(self) -> Trained:
        return Trained(self._layers, float(self._lowest), np.array(self._errors))


def _epochs(
    lessons: Sequence[Lesson],
    size: int,
    start: Layers,
    designs: Sequence[Design],
    schedule: Schedule,
    seed: int,
) -> Iterator[Layers]:
    """The layers, (size, designs, ...), after each epoch. Rows beyond the lessons learn nothing."""
    state = _start(jax.tree.map(lambda x: np.broadcast_to(x, (size, *x.shape)), start))
    penalties = np.zeros((size, len(designs)), np.float32)
    penalties[: len(lessons)] = [[d.l1 / lesson.loss_unit for d in designs] for lesson in lessons]
    generators = [np.random.default_rng(seed) for _ in lessons]
    lasting = [lesson.epochs or schedule.epochs for lesson in lessons]
    length = _BATCHES_A_CALL * schedule.batch_size
    for epoch in range(max(lasting)):
        orders = [
            generator.permutation(len(lesson.inputs))[: schedule.beats_per_epoch if epoch < epochs else 0]
            for lesson, generator, epochs in zip(lessons, generators, lasting, strict=True)
        ]
        for first in range(0, longest := max(map(len, orders)), length):
            beats = _stacked(lessons, [order[first : first + length] for order in orders], size, length)
            steps = min(_BATCHES_A_CALL, -((first - longest) // schedule.batch_size))
            state = _steps(state, beats, penalties, steps, schedule.batch_size, schedule.learning_rate)
        yield jax.tree.map(np.array, state[0])


@jax.jit
def _start(layers: Layers) -> tuple[Any, ...]:
    """The training state: the layers and Adam's moments."""
    return layers, jax.vmap(jax.vmap(optax.adam(1.0).init))(layers)


@partial(jax.jit, static_argnames=("batch_size", "learning_rate"), donate_argnames="state")
@partial(jax.vmap, in_axes=(0, 0, 0, None, None, None))
@partial(jax.vmap, in_axes=(0, None, 0, None, None, None))
def _steps(state: Any, beats: Any, penalty: Any, steps: int, batch_size: int, learning_rate: float) -> Any:
    """One network's state after so many batches of (inputs, targets), in order."""
    optimiser = optax.adam(learning_rate, eps=_ADAM_EPSILON)

    def loss(layers: Layers, inputs: Any, targets: Any) -> Any:
        # Not abs(), whose slope of 1 at zero would wake the padding.
        size = (layers[0][0] * jnp.sign(layers[0][0])).sum()
        return _squared_error(layers, inputs, targets, jnp) + penalty * size

    def step(index: Any, current: Any) -> Any:
        inputs, targets = (jax.lax.dynamic_slice_in_dim(x, index * batch_size, batch_size) for x in beats)
        updates, moments = optimiser.update(jax.grad(loss)(current[0], inputs, targets), current[1])
        # A lesson with fewer beats than its neighbours waits, and Adam's momentum must wait too.
        return _where(
            jnp.isfinite(targets).any(), (optax.apply_updates(current[0], updates), moments), current
        )

    return jax.lax.fori_loop(0, steps, step, state)


def _squared_error(layers: Layers, inputs: Any, targets: Any, xp: ModuleType) -> Any:
    """The mean over the targets that are known. `xp` is numpy or JAX's numpy."""
    known = xp.isfinite(targets)
    outputs = forward(layers, inputs, jax.nn.relu) if xp is jnp else forward(layers, inputs)
    return ((known * (outputs - xp.where(known, targets, 0))) ** 2).sum() / xp.maximum(known.sum(), 1)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(partial(jnp.where, condition), chosen, otherwise)


def _stacked(
    lessons: Sequence[Lesson], orders: Sequence[Array], size: int, length: int
) -> tuple[Array, Array]:
    """The ordered inputs and targets as (size, length, columns), padded with beats whose targets are NaN."""
    inputs = np.zeros((size, length, lessons[0].inputs.shape[1]), np.float32)
    targets = np.full((size, length, 2), np.nan, np.float32)
    for row, (lesson, order) in enumerate(zip(lessons, orders, strict=True)):
        inputs[row, : len(order)], targets[row, : len(order)] = lesson.inputs[order], lesson.targets[order]
    return inputs, targets


def _initial_layers(inputs: int, designs: Sequence[Design], seed: int) -> Layers:
    """Glorot-uniform weights and zero biases, (designs, ...), padded with zeros to the widest design."""
    widest = (inputs, *np.max([design.widths for design in designs], axis=0), 2)
    layers = [
        [np.zeros((len(designs), rows, columns), np.float32), np.zeros((len(designs), rows), np.float32)]
        for columns, rows in pairwise(widest)
    ]
    for index, design in enumerate(designs):
        generator = np.random.default_rng([seed, *design.widths])
        for (weights, _), (columns, rows) in zip(layers, pairwise((inputs, *design.widths, 2)), strict=True):
            limit = np.sqrt(6 / (rows + columns))
            weights[index, :rows, :columns] = generator.uniform(-limit, limit, (rows, columns))
    return layers


def _unpadded(layers: Layers, place: tuple[int, int], design: Design) -> Layers:
    sizes = pairwise((None, *design.widths, None))
    return [
        [weights[place][:rows, :columns].copy(), biases[place][:rows].copy()]
        for (weights, biases), (columns, rows) in zip(layers, sizes, strict=True)
    ]


def _find_device(name: str) -> Any:
    """JAX's device for a name such as "cpu" or "cuda:1"."""
    platform, _, index = name.partition(":")
    try:
        return jax.devices(platform)[int(index or 0)]
    except (RuntimeError, IndexError, ValueError):
        raise InputError(
            f"JAX has no device {name!r}. Install its build for that device, or use cpu."
        ) from None
