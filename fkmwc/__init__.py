"""Fuzzy k-means without centroids."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fkmwc.estimator import FKMWC
    from fkmwc.transformer import AutoEmbedding

__all__ = ["FKMWC", "AutoEmbedding"]
__version__ = "0.2.0"


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without numerical libraries.
    if name == "FKMWC":
        from fkmwc.estimator import FKMWC

        return FKMWC
    if name == "AutoEmbedding":
        from fkmwc.transformer import AutoEmbedding

        return AutoEmbedding
    raise AttributeError(f"module 'fkmwc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
