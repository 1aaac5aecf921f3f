"""The sub-asymptotic bivariate generalized Pareto (sBGP) model for joint extremes.

The model is that of Lescart, Kiriliouk and Naveau (2026), arXiv:2604.12405. Names are imported
on first use, so that `import sbgp` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_HOMES = {
    "SBGP": "distributions.model",
    "load": "records.sources",
    "block_maxima": "records.blocks",
    "exceedances": "records.thresholds",
    "Exceedances": "sample",
    "fit": "inference.methods",
    "Fit": "inference.result",
    "load_fit": "inference.methods",
    "fit_joint": "analysis.joint",
    "JointFit": "inference.joint.result",
    "fit_pairs": "analysis.pairs",
    "backtest": "analysis.backtest",
    "SBGPWarning": "errors",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from sbgp.analysis.backtest import backtest as backtest
    from sbgp.analysis.joint import fit_joint as fit_joint
    from sbgp.analysis.pairs import fit_pairs as fit_pairs
    from sbgp.distributions.model import SBGP as SBGP
    from sbgp.errors import SBGPWarning as SBGPWarning
    from sbgp.inference.joint.result import JointFit as JointFit
    from sbgp.inference.methods import fit as fit
    from sbgp.inference.methods import load_fit as load_fit
    from sbgp.inference.result import Fit as Fit
    from sbgp.records.blocks import block_maxima as block_maxima
    from sbgp.records.sources import load as load
    from sbgp.records.thresholds import exceedances as exceedances
    from sbgp.sample import Exceedances as Exceedances


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sbgp' has no attribute {name!r}")
    return getattr(import_module(f"sbgp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
