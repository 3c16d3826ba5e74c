"""Many two-layer networks trained at once in JAX.

A lesson is one set of training beats: a fold at one quality threshold. Every network of the grid learns every
lesson, under two nested `vmap`s. Narrow networks are padded to the widest with units that start at zero,
where ReLU gives them no gradient, so they stay there.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from cuffless.plugin import InputError
from cuffless.signals import Array
from cuffless_wrist60.model import Design, Layers, Lesson, Schedule, Trained, forward

_ADAM_EPSILON = 1e-7


def train_grid(
    lessons: Sequence[Lesson], designs: Sequence[Design], schedule: Schedule, seed: int, device: str = "cpu"
) -> list[list[Trained]]:
    """Each design's best epoch on each lesson, or the one that it names. No lesson affects another."""
    count = len(lessons)
    sizes = [min(len(lesson.inputs), schedule.beats_per_epoch or len(lesson.inputs)) for lesson in lessons]
    steps = -(-max(sizes) // schedule.batch_size)
    generators = [np.random.default_rng(seed) for _ in lessons]
    with jax.default_device(_find_device(device)):
        start = _initial_layers(lessons[0].inputs.shape[1], designs, seed)
        layers = jax.tree.map(lambda x: np.broadcast_to(x, (count, *x.shape)), start)
        state = _start(layers)
        penalties = np.array([[d.l1 / lesson.loss_unit for d in designs] for lesson in lessons], np.float32)
        validation = _stacked([(lesson.validation_inputs, lesson.validation_targets) for lesson in lessons])
        history = []
        for epoch in range(max(lesson.epochs or schedule.epochs for lesson in lessons)):
            drawn = []
            for lesson, size, generator in zip(lessons, sizes, generators, strict=True):
                order = generator.permutation(len(lesson.inputs))[:size]
                order = order if epoch < (lesson.epochs or schedule.epochs) else order[:0]
                drawn.append((lesson.inputs[order], lesson.targets[order]))
            beats = _stacked(drawn, schedule.batch_size, max(sizes))
            state, error = _epoch(
                state, beats, validation, penalties, steps, schedule.batch_size, schedule.learning_rate
            )
            history.append(error)
        last, _, best, errors = jax.device_get(state)
        curves = np.stack(jax.device_get(history), axis=-1)
    return [
        [
            Trained(
                _unpadded(last if lessons[row].epochs else best, (row, column), design),
                float(errors[row, column]),
                curves[row, column],
            )
            for column, design in enumerate(designs)
        ]
        for row in range(count)
    ]


@jax.jit
def _start(layers: Layers) -> tuple[Any, ...]:
    """The training state: the layers, Adam's moments, the best layers so far and their validation error."""
    moments = jax.vmap(jax.vmap(optax.adam(1.0).init))(layers)
    return layers, moments, layers, jnp.full(layers[0][1].shape[:2], jnp.inf, jnp.float32)


@partial(jax.jit, static_argnames=("batch_size", "learning_rate"), donate_argnames="state")
@partial(jax.vmap, in_axes=(0, 0, 0, 0, None, None, None))
@partial(jax.vmap, in_axes=(0, None, None, 0, None, None, None))
def _epoch(
    state: Any, beats: Any, validation: Any, penalty: Any, steps: int, batch_size: int, learning_rate: float
) -> tuple[Any, ...]:
    """One pass of one network over (inputs, targets), in order: the new state and its validation error."""
    layers, moments, best, best_error = state
    optimiser = optax.adam(learning_rate, eps=_ADAM_EPSILON)

    def loss(layers: Layers, inputs: Any, targets: Any) -> Any:
        # Not abs(), whose slope of 1 at zero would wake the padding.
        size = (layers[0][0] * jnp.sign(layers[0][0])).sum()
        return _squared_error(layers, inputs, targets) + penalty * size

    def step(index: Any, current: Any) -> Any:
        inputs, targets = (jax.lax.dynamic_slice_in_dim(x, index * batch_size, batch_size) for x in beats)
        updates, moments = optimiser.update(jax.grad(loss)(current[0], inputs, targets), current[1])
        # A lesson with fewer beats than its neighbours waits, and Adam's momentum must wait too.
        return _where(
            jnp.isfinite(targets).any(), (optax.apply_updates(current[0], updates), moments), current
        )

    layers, moments = jax.lax.fori_loop(0, steps, step, (layers, moments))
    error = _squared_error(layers, *validation)
    return (layers, moments, *_where(error < best_error, (layers, error), (best, best_error))), error


def _squared_error(layers: Layers, inputs: Any, targets: Any) -> Any:
    """The mean over the targets that are known."""
    known = jnp.isfinite(targets)
    errors = known * (forward(layers, inputs, jax.nn.relu) - jnp.where(known, targets, 0))
    return (errors**2).sum() / jnp.maximum(known.sum(), 1)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(partial(jnp.where, condition), chosen, otherwise)


def _stacked(pairs: Sequence[tuple[Array, Array]], multiple: int = 1, least: int = 1) -> tuple[Array, Array]:
    """Inputs and targets as (lessons, beats, columns), padded with beats whose targets are NaN.

    The length is `multiple` times a power of two, so that similar calls share one compilation.
    """
    blocks = -(-max(least, *(len(inputs) for inputs, _ in pairs)) // multiple)
    length = multiple << (blocks - 1).bit_length()
    inputs = np.zeros((len(pairs), length, pairs[0][0].shape[1]), np.float32)
    targets = np.full((len(pairs), length, 2), np.nan, np.float32)
    for row, (x, y) in enumerate(pairs):
        inputs[row, : len(x)], targets[row, : len(y)] = x, y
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
