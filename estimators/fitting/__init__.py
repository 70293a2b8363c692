"""The frame of a method: its settings, the optimiser, cohorts, and the parts of a likelihood."""
