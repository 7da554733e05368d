"""What the package raises and warns with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._study import Study


class KinemeshError(Exception):
    """The program could not do what was asked, or its results cannot be read."""


class InputError(KinemeshError, ValueError):
    """The case or an option was refused, and nothing was run."""


class RunFailed(KinemeshError):
    """A run failed, or an accuracy was not reached. `study` holds all that was computed."""

    def __init__(self, message: str, study: Study) -> None:
        super().__init__(message)
        self.study = study

    def __reduce__(self) -> tuple[Any, ...]:
        # Without this it could not return from the worker of a process pool.
        return type(self), (str(self), self.study)


class MissingResult(KinemeshError, KeyError):
    """A run does not have the result that was asked for."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class KinemeshWarning(UserWarning):
    """The program has a reason to doubt the case or a result."""
