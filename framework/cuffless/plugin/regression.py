"""Any scikit-learn regressor as an estimator."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from cuffless.errors import Abstain
from cuffless.plugin.rows import SubjectRows, rows_of
from cuffless.plugin.splitting import warn_of_blind_splits, with_groups
from cuffless.plugin.stages import Context, Estimator, Example
from cuffless.signals import Array, Beats, Estimates, Facts


def from_regressor(regressor: Any) -> type[Estimator]:
    """An estimator class that regresses SBP and DBP, one model each, on the features of any `Beats`.

    `regressor` is a scikit-learn regressor, or a function that returns one (which puts off the import).
    Each training reading gives one row: the median of its beats' features, then age, sex, height and
    weight. Unknown values become the training median. A saved model holds those rows and is fitted again
    on loading, since no format but a pickle can hold every regressor.

    The regressor's own parameters can be set and tuned, and the subjects reach it as `groups`.
    """

    class Regression(RowRegression):
        """A scikit-learn regressor on the beats' features."""

        template = staticmethod(lambda: regressor if hasattr(regressor, "fit") else regressor())

    return Regression


class RowRegression(Estimator):
    template: ClassVar[Callable[[], Any]]
    demographics: bool = True
    further: tuple[tuple[str, Any], ...] = ()  # the regressor's own

    @classmethod
    def _further_parameters(cls) -> Sequence[str]:
        return list(cls.template().get_params())

    def fit(self, examples: Sequence[Example[Beats]], context: Context) -> None:
        self._fit_rows(rows_of(examples), context)

    def _fit_rows(self, parts: Sequence[tuple[int, SubjectRows]], context: Context) -> None:
        """The harness calls this in place of `fit`, unless that is overridden, with parts that it keeps."""
        if not parts:
            raise Abstain("no training reading has a beat")
        groups, rows = zip(*parts, strict=True)
        self.features_ = list(rows[0].features)
        self.rows_ = np.concatenate([own.in_order(rows[0].features) for own in rows])
        if self.demographics:
            self.rows_ = np.c_[self.rows_, np.concatenate([own.demographics for own in rows])]
        self.pressures_ = np.concatenate([own.pressures for own in rows])
        self.groups_ = np.repeat(groups, [len(own.pressures) for own in rows])
        self.seed_ = context.seed
        warn_of_blind_splits(self._regressor(), self.groups_)
        self._models = self._fitted()

    def predict(self, signal: Beats, facts: Facts) -> Estimates:
        if not len(signal):
            raise Abstain("no beats")
        if not hasattr(self, "_models"):
            self._models = self._fitted()
        table = self._table(signal, facts)
        sbp, dbp = (
            own[0].predict(_filled(table, own[1])) if own else np.full(len(table), np.nan)
            for own in self._models
        )
        return Estimates(signal.time_s, sbp, dbp)

    def _table(self, beats: Beats, facts: Facts) -> Array:
        absent = np.full(len(beats), np.nan)
        columns = [beats.features.get(name, absent) for name in self.features_]
        if self.demographics:
            columns += [np.full(len(beats), value) for value in facts.demographics()]
        table = np.array(columns, dtype=float).T
        return np.where(np.isfinite(table), table, np.nan)

    def _regressor(self) -> Any:
        from sklearn.base import clone

        regressor = clone(type(self).template())
        return clone(regressor.set_params(**dict(self.further))) if self.further else regressor

    def _fitted(self) -> list[Any]:
        rows = np.where(np.isfinite(self.rows_), self.rows_, np.nan)
        groups = getattr(self, "groups_", np.arange(len(rows)))  # a model of the first release has none
        models: list[Any] = []
        for pressure in self.pressures_.T:
            if not (known := np.isfinite(pressure)).any():
                models.append(None)
                continue
            model, usual = self._regressor(), _usual(rows[known])
            unseeded = [k for k, v in model.get_params().items() if k.endswith("random_state") and v is None]
            if unseeded:
                model.set_params(**dict.fromkeys(unseeded, self.seed_))
            table = _filled(rows[known], usual)
            model.fit(
                table,
                pressure[known],
                **with_groups(model, table, pressure[known], groups[known], self.seed_),
            )
            models.append((model, usual))
        return models


def _usual(rows: Array) -> Array:
    """Each column's median, or 0 where nothing is known."""
    known = ~np.isnan(rows)
    return (
        np.median(rows, axis=0) if known.all() else np.nanmedian(np.where(known.any(axis=0), rows, 0), axis=0)
    )


def _filled(table: Array, usual: Array) -> Array:
    return np.where(np.isnan(table), usual, table)
