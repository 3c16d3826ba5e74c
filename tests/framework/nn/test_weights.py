import pytest
import torch
from torch import nn

from cuffless.nn.weights import load_arrays, to_arrays
from cuffless.plugin import InputError


def network():
    return nn.Sequential(nn.Linear(3, 4), nn.BatchNorm1d(4), nn.Dropout(0.5))


@pytest.mark.filterwarnings("error")
def test_read_only_arrays_rebuild_the_same_function():
    first, x = network(), torch.arange(12.0).reshape(4, 3)
    first(x)  # moves the running statistics
    arrays = to_arrays(first)
    for values in arrays.values():
        values.flags.writeable = False
    assert torch.equal(load_arrays(network(), arrays)(x), first.eval()(x))


def test_arrays_do_not_follow_the_module():
    module = nn.Linear(1, 1)
    arrays = to_arrays(module)
    nn.init.constant_(module.weight, 7.0)
    assert arrays["weight"] != 7


def test_weights_of_another_shape_are_refused():
    with pytest.raises(InputError, match="Fit the model again"):
        load_arrays(nn.Linear(2, 1), to_arrays(nn.Linear(3, 1)))
