"""The errors that this package adds to Nengo's."""

from nengo.exceptions import BuildError

from nefc_launcher import InstallationError as InstallationError


class UnsupportedError(BuildError):  # type: ignore[misc]
    """The model has something that nefc cannot reproduce."""


def unsupported(what: str, owner: object, remedy: str = "run this model in nengo.Simulator") -> UnsupportedError:
    return UnsupportedError(f"nefc does not support {what}, in {owner}; {remedy}")
