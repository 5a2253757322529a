"""What an estimator says that it can take, through scikit-learn's tags."""

from typing import Any

from sklearn.utils import get_tags


def input_tag(model: Any, name: str) -> bool | None:
    """An input tag such as `pairwise`, or None if the model has no tags."""
    if not hasattr(model, "__sklearn_tags__"):
        return None
    try:
        return bool(getattr(get_tags(model).input_tags, name))
    except AttributeError:  # it has a mixin of scikit-learn's, but not the base class
        return None
