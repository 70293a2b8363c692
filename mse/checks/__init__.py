"""Warnings before and after a run that it may not test what its author meant."""
