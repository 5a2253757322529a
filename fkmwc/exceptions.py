"""The errors and warnings that fkmwc raises."""

__all__ = ["BreakdownWarning", "InputError", "TooLargeError", "UniformMembershipWarning"]


class InputError(ValueError):
    """Bad input. The message names the cause and the cure."""


class TooLargeError(InputError, MemoryError):
    """A job was refused because it cannot fit in memory."""


class BreakdownWarning(UserWarning):
    """A multiplicative rule lost a cluster or left the finite numbers, and was stopped."""


class UniformMembershipWarning(UserWarning):
    """Every membership is 1/K, so the labels say nothing."""
