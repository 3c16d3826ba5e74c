"""Gradient boosting on any extractor's features, for use in a chain."""

from typing import Any

from cuffless.plugin import from_regressor


def _regressor() -> Any:
    from sklearn.ensemble import GradientBoostingRegressor

    return GradientBoostingRegressor(loss="absolute_error", subsample=0.7, max_features="sqrt")


Boosting = from_regressor(_regressor)
