"""Editors that are built from the settings of a `Parameters` class."""
