"""Build experiments from factors and parameters, and search by running them again."""
