"""NKPC Workbench: estimation and identification-robust inference for forward-looking equations."""

from nkpc_engine.api import estimate, example_data, read_data, run
from nkpc_engine.api.results import AnalysisResult, ModelEstimate
from nkpc_engine.errors import DataWarning, EstimationError, InputError
from nkpc_engine.version import __version__

__all__ = [
    "AnalysisResult",
    "DataWarning",
    "EstimationError",
    "InputError",
    "ModelEstimate",
    "__version__",
    "estimate",
    "example_data",
    "read_data",
    "run",
]
