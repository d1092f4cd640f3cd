"""Model terms: `name`, `log(name)`, `log1p(name)` or `sqrt(name)`. They are parsed, never evaluated."""

import re
from dataclasses import dataclass

FUNCTIONS = ("log", "log1p", "sqrt")
DOMAIN_SIZE = "n_frame"
"""In `area_model.z`, the number of frame units in the domain."""

_CALL = re.compile(rf"({'|'.join(FUNCTIONS)})\s*\((.+)\)", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """A column, and the function applied to it, if any."""

    column: str
    function: str = ""

    @classmethod
    def parse(cls, text: str) -> "Term":
        """Anything that is not one of the three calls is a column's name, such as `turnover (EUR)`."""
        call = _CALL.fullmatch(text.strip())
        return cls(call[2].strip(), call[1]) if call else cls(text.strip())

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function else self.column
