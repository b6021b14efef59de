"""Runs Nengo models in nefc: write ``nefc.Simulator`` in place of ``nengo.Simulator``."""

from nefc.errors import InstallationError, UnsupportedError
from nefc.exporting import export
from nefc.process import VERSION as __version__
from nefc.simulator import Simulator

__all__ = ["InstallationError", "Simulator", "UnsupportedError", "__version__", "export"]
