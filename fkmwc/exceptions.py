"""The errors and warnings that fkmwc raises."""

__all__ = [
    "BreakdownWarning",
    "DisagreementWarning",
    "InputError",
    "NoClearClustersWarning",
    "ParameterError",
    "TooLargeError",
    "UniformMembershipWarning",
]


class InputError(ValueError):
    """Bad input. The message names the cause and the cure."""


class ParameterError(InputError):
    """An estimator's parameter is invalid; `parameter` is its name."""

    def __init__(self, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


class MissingDatasetError(InputError):
    """A dataset's file was not found."""


class TooLargeError(InputError, MemoryError):
    """A job was refused because it cannot fit in memory."""


class BreakdownWarning(UserWarning):
    """A multiplicative rule lost a cluster or left the finite numbers, and was stopped."""


class DisagreementWarning(UserWarning):
    """The clusterings that the default averages differ, so its result is one opinion of several."""


class NoClearClustersWarning(UserWarning):
    """With ``n_clusters="auto"``, no K stands out, or the data seem to have no clusters."""


class UniformMembershipWarning(UserWarning):
    """Every membership is 1/K, so the labels say nothing."""
