"""Signals to modes."""
