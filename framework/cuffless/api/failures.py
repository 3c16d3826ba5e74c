"""The error of commands that run a single method."""


class MethodError(Exception):
    """The one method that `fit` or `predict` was asked to run has failed; the command exits with 1."""
