"""Finds the nefc to run, as the ``nefc`` command does."""

from nefc_launcher import HOW_TO_INSTALL, InstallationError, command

__all__ = ["HOW_TO_INSTALL", "InstallationError", "command"]
