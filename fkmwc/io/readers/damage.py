"""One clear error for whatever a parser makes of a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

from fkmwc.exceptions import InputError


@contextmanager
def reporting_damage(format_name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # the parsers raise nearly every type, and document none
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"This is not a whole {format_name}: it is cut off, damaged or of another kind "
            f"({detail}). Copy or save it again."
        ) from error
