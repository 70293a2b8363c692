"""How code is compiled; exp and log; the root finder; keyed random numbers."""
