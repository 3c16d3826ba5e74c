"""Refusing bad parameter values."""

from collections.abc import Mapping

from cuffless.plugin import InputError


def require(stage: object, rules: Mapping[str, tuple[object, str]]) -> None:
    """`rules` holds, by parameter, whether its value is good and what a good one is."""
    for name, (holds, rule) in rules.items():
        if not holds:
            raise InputError(f"mmrbp.{name} is {getattr(stage, name)}, but must be {rule}.")
