"""Validation subjects for choices made inside a fold."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cuffless.errors import InputError
from cuffless.plugin import Example

_Signal = TypeVar("_Signal")


def split_subjects(
    examples: Sequence[Example[_Signal]], share: float, seed: int
) -> tuple[list[Example[_Signal]], list[Example[_Signal]]]:
    """Training and validation examples, in their order, with no subject in both.

    About `share` of the subjects validate: at least one and never all, so none where there is only one
    subject or `share` is 0.
    """
    if not 0 <= share < 1:
        raise InputError(f"The share of validation subjects is {share}, but must be at least 0 and below 1.")
    groups = sorted({example.group for example in examples})
    count = min(max(1, round(share * len(groups))), len(groups) - 1) if share and groups else 0
    held = set(np.random.default_rng(seed).permutation(groups)[:count].tolist())
    return (
        [example for example in examples if example.group not in held],
        [example for example in examples if example.group in held],
    )
