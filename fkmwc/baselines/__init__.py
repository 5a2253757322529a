"""The methods that FKMWC is compared with, as scikit-learn estimators."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fkmwc.baselines.cdkm import CDKM
    from fkmwc.baselines.fcm import FuzzyCMeans
    from fkmwc.baselines.kmeanspp import KMeansPlusPlus
    from fkmwc.baselines.ksum import Ksum
    from fkmwc.baselines.ksumx import Ksumx
    from fkmwc.baselines.msfcm import MSFCM
    from fkmwc.baselines.rkm import RKM
    from fkmwc.baselines.rsfkm import RSFKM
    from fkmwc.baselines.spectral import Spectral
    from fkmwc.baselines.ulge import ULGE

__all__ = [
    "CDKM",
    "MSFCM",
    "RKM",
    "RSFKM",
    "ULGE",
    "FuzzyCMeans",
    "KMeansPlusPlus",
    "Ksum",
    "Ksumx",
    "Spectral",
]

# Every other class lives in the module of its own name.
_MODULES = {"FuzzyCMeans": "fcm", "KMeansPlusPlus": "kmeanspp"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that one method does not load the others.
    if name in __all__:
        module = importlib.import_module(f"{__name__}.{_MODULES.get(name, name.lower())}")
        return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
