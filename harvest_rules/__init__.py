"""An estimate in, advice out: one rule a module. Any function of an estimate is a rule."""

from harvest_rules.advice import Advice
from harvest_rules.banking import BankAndBorrow
from harvest_rules.constant_catch import ConstantCatch
from harvest_rules.constant_effort import ConstantEffort
from harvest_rules.constant_f import ConstantF, ReferenceF, SprRate
from harvest_rules.constant_rate import ConstantRate
from harvest_rules.data_limited import Chr, Rb, Rfb
from harvest_rules.effort_target import EffortTarget
from harvest_rules.empirical import IndexRatio, IndexTarget, MeanLength
from harvest_rules.escapement import Escapement
from harvest_rules.hockey_stick import IndexHockeyStick
from harvest_rules.ices import IcesRule
from harvest_rules.threshold import Threshold
from harvest_rules.united_states import FortyTen, Tier3

__all__ = [
    "Advice", "BankAndBorrow", "Chr", "ConstantCatch", "ConstantEffort", "ConstantF",
    "ConstantRate", "EffortTarget", "Escapement", "FortyTen", "IcesRule", "IndexHockeyStick",
    "IndexRatio", "IndexTarget", "MeanLength", "Rb", "ReferenceF", "Rfb", "SprRate", "Threshold",
    "Tier3",
]  # fmt: skip
