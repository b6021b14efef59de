"""The errors and warnings that this package adds to Nengo's."""

from nengo.exceptions import BuildError

from nefc_launcher import InstallationError as InstallationError


class UnsupportedError(BuildError):  # type: ignore[misc]
    """The model or the script asks for something that nefc cannot do."""


class FallbackWarning(UserWarning):
    """Some parts of a model run in Python, at Nengo's speed."""


class Rehost(Exception):
    """These objects turn out not to be compilable, each for its reason. The build starts again with them in Python."""

    def __init__(self, reasons: dict[object, str]) -> None:
        super().__init__(reasons)
        self.reasons = reasons


def unsupported(what: str, owner: object, remedy: str = "run this model in nengo.Simulator") -> UnsupportedError:
    return UnsupportedError(f"nefc does not support {what}, in {owner}; {remedy}")
