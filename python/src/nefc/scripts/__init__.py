"""Runs unchanged scripts and notebooks in nefc, and compares them with Nengo."""
