"""Everything a plugin is written with."""

from cuffless.errors import Abstain, DataWarning, InputError
from cuffless.plugin.analysis import Measure, Observation, Plot, Series, Table
from cuffless.plugin.datasets import Channel, Dataset, DatasetLoader, Download, Recording
from cuffless.plugin.hooks import DatasetInfo, Method, Published, Route, hookimpl
from cuffless.plugin.regression import from_regressor
from cuffless.plugin.stages import Context, Estimator, Example, FrontEnd, Pretraining, PulseExtractor

__all__ = [
    "Abstain",
    "Channel",
    "Context",
    "DataWarning",
    "Dataset",
    "DatasetInfo",
    "DatasetLoader",
    "Download",
    "Estimator",
    "Example",
    "FrontEnd",
    "InputError",
    "Measure",
    "Method",
    "Observation",
    "Plot",
    "Pretraining",
    "Published",
    "PulseExtractor",
    "Recording",
    "Route",
    "Series",
    "Table",
    "from_regressor",
    "hookimpl",
]
