"""Where the dashboard's files are, and the one list of its pages."""

from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "dashboard" if (_PACKAGE / "dashboard" / "app.py").is_file() else _PACKAGE.parent
"""The folder of app.py, pages/ and assets/: inside an installed package, and beside it in a checkout."""
ASSETS = ROOT / "assets"

GROUPS = ("Prepare", "Review", "Explore")


@dataclass(frozen=True)
class Page:
    """A page at the address /`name`. Its script is pages/`group`/`name`.py, with `_` for `-`."""

    name: str
    group: str
    title: str
    question: str

    @property
    def script(self) -> str:
        return f"pages/{self.group.lower()}/{self.name.replace('-', '_')}.py"


PAGES = {
    page.name: page
    for page in (
        Page("data", "Prepare", "Data", "Are my files read and linked as I meant?"),
        Page("model", "Prepare", "Model", "Which working model and calibration set, and does the model fit?"),
        Page("compare", "Review", "Compare", "How many domains are good under each estimator?"),
        Page("domain", "Review", "Domain", "Why is this domain's estimate what it is?"),
        Page("diagnostics", "Review", "Diagnostics", "Can the models be believed?"),
        Page("decide", "Review", "Decide", "What do we publish, and who agreed?"),
        Page("what-if", "Explore", "What-if", "What changes under another calibration vector?"),
        Page("simulation", "Explore", "Simulation", "Is the claimed precision real?"),
    )
}
