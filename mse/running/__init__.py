"""A plan's batches on threads or a cluster; the trial before them; progress; the dry run."""
