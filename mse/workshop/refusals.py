"""A request that is turned down for a reason that the page can put in the reader's language."""

from operating_models.errors import InputError


class Refusal(InputError):
    """The page has the string "live.error.CODE"."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code
