"""A stock made ready to run: its future, its observer, regulations, what managers assume of it."""
