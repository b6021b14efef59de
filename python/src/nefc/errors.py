"""The errors that this package adds to Nengo's."""

from nengo.exceptions import BuildError


class UnsupportedError(BuildError):  # type: ignore[misc]
    """The model has something that nefc cannot reproduce."""


class InstallationError(RuntimeError):
    """Node or nefc is missing, or is of the wrong version."""


def unsupported(what: str, owner: object, remedy: str = "run this model in nengo.Simulator") -> UnsupportedError:
    return UnsupportedError(f"nefc does not support {what}, in {owner}; {remedy}")
