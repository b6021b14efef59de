"""Nengo GUI runs any module that `nengo -b` names, but its menu of backends comes from a list of its own."""

import sys


def join_backend_menu() -> None:
    """Adds nefc to that list, if this process is the GUI."""
    names = getattr(sys.modules.get("nengo_gui.exec_env"), "known_modules", None)
    if names is not None and "nefc" not in names:
        names.append("nefc")
