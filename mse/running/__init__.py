"""Running an experiment, on threads or a cluster, and storing its results."""
