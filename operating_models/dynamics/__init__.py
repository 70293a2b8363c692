"""The one population model: its tables, one step, F for a catch, equilibria, reference points."""
