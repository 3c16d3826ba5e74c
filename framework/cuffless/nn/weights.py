"""A torch module's weights as the plain arrays that stages keep."""

from collections.abc import Mapping
from typing import TypeVar

import torch
from torch import nn

from cuffless.errors import InputError
from cuffless.signals import Array

_Module = TypeVar("_Module", bound=nn.Module)


def to_arrays(module: nn.Module) -> dict[str, Array]:
    """Copies of the module's parameters and buffers, by name."""
    return {name: values.detach().cpu().numpy().copy() for name, values in module.state_dict().items()}


def load_arrays(module: _Module, arrays: Mapping[str, Array]) -> _Module:
    """The same module in evaluation mode, holding copies of arrays from `to_arrays`."""
    try:
        module.load_state_dict({name: torch.tensor(values) for name, values in arrays.items()})
    except RuntimeError as error:
        raise InputError(
            f"The stored weights do not fit this {type(module).__name__}: they were learned with other "
            "parameters or by another version. Fit the model again."
        ) from error
    module.eval()
    return module
