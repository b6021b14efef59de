"""Writes the compiled objects as a spec."""
