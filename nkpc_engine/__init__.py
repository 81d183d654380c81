"""NKPC Workbench: estimation and identification-robust inference for forward-looking equations."""

from nkpc_engine.api import AnalysisResult, ModelEstimate, estimate, read_data, run
from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.version import __version__

__all__ = [
    "AnalysisResult",
    "EstimationError",
    "InputError",
    "ModelEstimate",
    "__version__",
    "estimate",
    "read_data",
    "run",
]
