"""Decides what is compiled, and draws it."""
