"""Runs Nengo models in nefc: write ``nefc.Simulator`` in place of ``nengo.Simulator``."""

from nefc.gui import join_backend_menu
from nefc.pipe.pool import start_early

# Node starts and warms up while Nengo is imported and the script sets its model up.
start_early()
join_backend_menu()

from nefc.errors import FallbackWarning, InstallationError, UnsupportedError  # noqa: E402
from nefc.exporting.export import export  # noqa: E402
from nefc.pipe.process import VERSION as __version__  # noqa: E402
from nefc.simulator import Simulator  # noqa: E402

__all__ = ["FallbackWarning", "InstallationError", "Simulator", "UnsupportedError", "__version__", "export"]
