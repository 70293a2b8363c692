from mse.import_check import ImportCheck
from mse.per_recruit import per_recruit_points
from operating_models.readers.text import InputWarning

__all__ = ["ImportCheck", "InputWarning", "per_recruit_points"]
