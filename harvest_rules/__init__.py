"""An estimate in, advice out: one rule a module. Any function of an estimate is a rule."""

from harvest_rules.advice import Advice
from harvest_rules.constant_catch import ConstantCatch
from harvest_rules.constant_effort import ConstantEffort
from harvest_rules.constant_f import ConstantF, ReferenceF, SprRate
from harvest_rules.constant_rate import ConstantRate
from harvest_rules.effort_target import EffortTarget
from harvest_rules.empirical import IndexRatio, IndexTarget, MeanLength
from harvest_rules.escapement import Escapement
from harvest_rules.threshold import Threshold

__all__ = [
    "Advice", "ConstantCatch", "ConstantEffort", "ConstantF", "ConstantRate", "EffortTarget",
    "Escapement", "IndexRatio", "IndexTarget", "MeanLength", "ReferenceF", "SprRate", "Threshold",
]  # fmt: skip
