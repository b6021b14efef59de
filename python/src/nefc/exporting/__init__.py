"""Writes a network as a spec with its arrays."""
