"""The one torch training loop."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import nn
from torch.optim.adam import adam
from torch.optim.adamw import adamw

from cuffless.errors import Abstain, InputError
from cuffless.signals import Array

Loss = Callable[[Array, np.random.Generator], torch.Tensor]

_ADAM: dict[str, Any] = {
    "beta1": 0.9,
    "beta2": 0.999,
    "eps": 1e-8,
    "amsgrad": False,
    "maximize": False,
    "fused": True,
}
_LOG = logging.getLogger(__name__)
# Torch has one generator per process, so threads must take turns with it.
_GENERATOR_LOCK = threading.RLock()


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How long and how fast to train.

    Training lasts `epochs`, or `max_steps` if that is shorter. The rate rises over the first `warmup_share`
    of those steps, and falls along a cosine to `final_rate_share` of itself; 1 keeps it constant.
    `patience` is how many epochs may pass without a better validation loss.
    """

    epochs: int
    batch_size: int
    learning_rate: float
    optimiser: Literal["adam", "adamw"] = "adam"
    weight_decay: float = 0.0
    warmup_share: float = 0.0
    final_rate_share: float = 1.0
    max_steps: int | None = None
    patience: int | None = None
    clip_norm: float | None = None

    def __post_init__(self) -> None:
        if self.epochs < 0 or (self.max_steps or 0) < 0:
            raise InputError("The number of training epochs or steps cannot be negative.")
        if self.batch_size < 1 or not 0 < self.learning_rate < math.inf:
            raise InputError(
                f"The batch size ({self.batch_size}) and the learning rate ({self.learning_rate}) "
                "must be above 0."
            )


@dataclass(frozen=True)
class History:
    """Mean losses by epoch. `validation` has one more entry, the first: the loss before any training."""

    training: list[float]
    validation: list[float]


def find_device(name: str) -> torch.device:
    """The device of this name, once it has been seen to work."""
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    # Each backend fails in its own way where torch was built without it.
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise InputError(f"Torch cannot use the device {name!r} here ({cause}). Use --device cpu.") from error
    return device


@contextlib.contextmanager
def seeded(seed: int, device: str = "cpu") -> Iterator[None]:
    """Seed torch inside the block, and put its generators back after. Build networks in one."""
    kind = find_device(device).type
    with _GENERATOR_LOCK:
        if kind == "cpu":
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(seed)
                yield
        else:
            every = range(torch.get_device_module(kind).device_count())
            with torch.random.fork_rng(devices=every, device_type=kind):
                torch.manual_seed(seed)
                yield


def train(
    model: nn.Module,
    loss: Loss,
    count: int,
    plan: Plan,
    *,
    seed: int,
    device: str = "cpu",
    validation: Callable[[], float | torch.Tensor] | None = None,
    refit: tuple[Loss, int] | None = None,
    frozen: Iterable[nn.Module | nn.Parameter] = (),
    name: str = "network",
) -> History:
    """Train `model` in place on `count` items; it comes back on the CPU, in evaluation mode.

    `loss(indices, rng)` is the mean loss on those items, which it puts on `device` itself; `rng` is for
    augmentation. `validation()` is the loss on held-out subjects, and runs without gradients or dropout.
    With it, the model ends with its best weights, which may be those it came with. `refit` is the loss and
    the count of all the items, validation's too: the model then starts again, and learns from those for the
    share of the plan that was best. `frozen` parts do not change, and modules among them stay in evaluation
    mode. Raises `Abstain` if there is nothing to train on or the loss stops being finite before there are
    validated weights to go back to.
    """
    if count < 1:
        raise Abstain("nothing to train on")
    frozen = list(frozen)
    rng = np.random.default_rng(seed)
    history = History([], [])
    with seeded(seed, device), _placed(model, device), _held(frozen):
        optimiser = _Optimiser(model, plan, count)
        best = _Best(model, validation, history.validation)
        start, shares = best.weights, [0.0]
        while optimiser.steps_left and not best.is_stale(plan.patience):
            history.training.append(_epoch(model, loss, count, optimiser, frozen, rng))
            if not math.isfinite(history.training[-1]):
                if not best.epoch:
                    raise Abstain("training diverged")
                break
            shares.append(optimiser.share_done)
            losses = history.training[-1], best.update()
            _LOG.debug("%s epoch %d: loss %.4g, validation %.4g", name, len(history.training), *losses)
        if refit and best.epoch:
            model.load_state_dict(start)
            optimiser = _Optimiser(model, plan, refit[1])
            optimiser.stop_at(shares[best.epoch])
            while math.isfinite(_epoch(model, *refit, optimiser, frozen, rng)):
                if not optimiser.steps_left:
                    return history
        best.restore()
    return history


def _epoch(
    model: nn.Module,
    loss: Loss,
    count: int,
    optimiser: "_Optimiser",
    frozen: Iterable[nn.Module | nn.Parameter],
    rng: np.random.Generator,
) -> float:
    model.train()
    for part in frozen:
        if isinstance(part, nn.Module):
            part.eval()
    batches = np.array_split(rng.permutation(count), optimiser.steps_per_epoch)
    losses = [optimiser.step(loss(batch, rng)) for batch in batches[: optimiser.steps_left]]
    return float(torch.stack(losses).mean())


class _Optimiser:
    """Adam with the plan's schedule. Torch's classes for it spend a second on importing its compiler."""

    def __init__(self, model: nn.Module, plan: Plan, count: int) -> None:
        self._plan = plan
        # Batches are nearly equal, since a last batch of one item would upset batch normalisation.
        self.steps_per_epoch = math.ceil(count / plan.batch_size)
        self._steps = plan.epochs * self.steps_per_epoch
        if plan.max_steps is not None:
            self._steps = min(self._steps, plan.max_steps)
        self._done, self.steps_left = 0, self._steps
        self._parameters = [parameter for parameter in model.parameters() if parameter.requires_grad]
        # Each parameter's two moments, and its count of steps.
        self._states = [
            (torch.zeros_like(own), torch.zeros_like(own), own.new_zeros((), dtype=torch.float32))
            for own in self._parameters
        ]

    @property
    def share_done(self) -> float:
        return self._done / self._steps

    def stop_at(self, share: float) -> None:
        """The schedule stays that of the whole plan."""
        self.steps_left = max(1, round(share * self._steps))

    def step(self, loss: torch.Tensor) -> torch.Tensor:
        plan, done = self._plan, self._done
        rise = min(1.0, (done + 1) / max(1.0, plan.warmup_share * self._steps))
        fall = (1 + math.cos(math.pi * done / max(1, self._steps - 1))) / 2
        share = rise * (plan.final_rate_share + (1 - plan.final_rate_share) * fall)
        loss.backward()
        if plan.clip_norm is not None:
            nn.utils.clip_grad_norm_(self._parameters, plan.clip_norm)
        self._update(plan.learning_rate * share)
        self._done, self.steps_left = done + 1, self.steps_left - 1
        return loss.detach()

    @torch.no_grad()
    def _update(self, rate: float) -> None:
        pairs = zip(self._parameters, self._states, strict=True)
        used = [(own, own.grad, *state) for own, state in pairs if own.grad is not None]
        parameters, gradients, means, squares, steps = ([parts[n] for parts in used] for n in range(5))
        update = {"adam": adam, "adamw": adamw}[self._plan.optimiser]
        update(
            parameters,
            gradients,
            means,
            squares,
            [],
            steps,
            lr=rate,
            weight_decay=self._plan.weight_decay,
            **_ADAM,
        )
        for own in parameters:
            own.grad = None


class _Best:
    """The weights with the lowest validation loss so far; without validation it does nothing."""

    def __init__(
        self, model: nn.Module, validation: Callable[[], float | torch.Tensor] | None, losses: list[float]
    ) -> None:
        self._model, self._validation, self._losses = model, validation, losses
        self.weights: dict[str, torch.Tensor] = {}
        self._lowest = math.inf
        self.epoch = 0
        self.update()

    def update(self) -> float:
        if self._validation is None:
            return math.nan
        self._model.eval()
        with torch.no_grad():
            loss = float(self._validation())
        if loss < self._lowest:
            self._lowest, self.epoch = loss, len(self._losses)
            self.weights = {name: values.clone() for name, values in self._model.state_dict().items()}
        self._losses.append(loss)
        return loss

    def is_stale(self, patience: int | None) -> bool:
        if patience is None or not self.weights:
            return False
        return len(self._losses) - 1 - self.epoch >= max(1, patience)

    def restore(self) -> None:
        if self.weights:
            self._model.load_state_dict(self.weights)


@contextlib.contextmanager
def _placed(model: nn.Module, device: str) -> Iterator[None]:
    model.to(device)
    try:
        with torch.enable_grad():
            yield
    finally:
        model.cpu().eval()


@contextlib.contextmanager
def _held(parts: Iterable[nn.Module | nn.Parameter]) -> Iterator[None]:
    groups = (part.parameters() if isinstance(part, nn.Module) else [part] for part in parts)
    parameters = [parameter for group in groups for parameter in group if parameter.requires_grad]
    for parameter in parameters:
        parameter.requires_grad_(False)
    try:
        yield
    finally:
        for parameter in parameters:
            parameter.requires_grad_(True)
