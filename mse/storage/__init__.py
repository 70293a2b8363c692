"""Results on disk: the file, a run's batches, and what tells one experiment from another."""
