"""Training and running the pressure network, whole or in part."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from cuffless.nn.training import Plan, seeded, train
from cuffless.nn.weights import load_arrays
from cuffless.plugin import Context
from cuffless.signals import Array
from cuffless_mmrbp.network import UNIT_MMHG, PressureNetwork
from cuffless_mmrbp.samples import LabelledWindows
from cuffless_mmrbp.settings import NetworkSettings

_CHUNK = 256  # windows in one forward pass
_MOST_VALIDATED = 20  # batches per validation


@dataclass(frozen=True, eq=False)
class Labelled:
    """Inputs, one per row, with their SBP, DBP and MAP (rows, 3), where NaN is no label."""

    inputs: Array | LabelledWindows
    pressures: Array


def build(settings: NetworkSettings, seed: int) -> PressureNetwork:
    with seeded(seed):
        return PressureNetwork(
            settings.widths, settings.pool_stride, settings.gru_size, settings.dense, settings.dropout
        )


def load(settings: NetworkSettings, weights: Mapping[str, Array]) -> PressureNetwork:
    return load_arrays(build(settings, 0), weights)


def apply(module: nn.Module, inputs: Array) -> Array:
    """A module's outputs (rows, ...) in evaluation mode."""
    with torch.no_grad():
        return torch.cat([module(chunk) for chunk in torch.tensor(inputs).split(_CHUNK)]).numpy()


def regress(
    module: nn.Module, training: Labelled, validation: Labelled, plan: Plan, context: Context
) -> None:
    """Train `module` in place on the squared error, and keep the weights that validate best."""

    def error(data: Labelled, rows: Array) -> torch.Tensor:
        inputs, targets = (
            torch.tensor(x[rows], device=context.device) for x in (data.inputs, data.pressures)
        )
        known = targets.isfinite()
        return ((module(inputs) - targets.nan_to_num()) / UNIT_MMHG)[known].square().mean()

    held = len(validation.pressures)
    spread_out = np.linspace(0, held - 1, min(held, _MOST_VALIDATED * plan.batch_size)).astype(int)

    def held_out_error() -> float:
        chunks = np.array_split(spread_out, -(-len(spread_out) // _CHUNK))
        return float(np.mean([float(error(validation, rows)) for rows in chunks]))

    train(
        module,
        lambda rows, _: error(training, rows),
        len(training.pressures),
        plan,
        seed=context.seed,
        device=context.device,
        validation=held_out_error if held else None,
        name="pressure network",
    )


def plan_of(settings: NetworkSettings) -> Plan:
    return Plan(
        epochs=settings.epochs,
        max_steps=settings.steps,
        batch_size=settings.batch,
        learning_rate=settings.learning_rate,
        weight_decay=settings.weight_decay,
        patience=settings.patience,
    )


def train_whole(
    settings: NetworkSettings, training: LabelledWindows, validation: LabelledWindows, context: Context
) -> PressureNetwork:
    """A network with every layer trained from random weights."""
    network = build(settings, context.seed)
    parts = [Labelled(windows, windows.pressures) for windows in (training, validation)]
    regress(network, parts[0], parts[1], plan_of(settings), context)
    return network
