"""Observations in, an estimate out: one method a module."""
