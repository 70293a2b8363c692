"""An estimate in, advice out: one rule a module. Any function of an estimate is a rule."""
