"""The settings that are compared. All but those that a name mentions are the defaults."""

from dataclasses import dataclass
from typing import Any

from ....assim import Cycle, Enkf, MsisCorrections, ReducedOrder, Srukf
from ....models.atmosphere import Msis
from .errors import Priors

_FILTERS = {"srukf": Srukf, "enkf": Enkf}
_MODELS = {"rom": ReducedOrder, "msis": MsisCorrections}


@dataclass(frozen=True)
class Setup:
    filter: str = "srukf"
    model: str = "rom"
    background: str = "learned"
    mode: str = "joint"

    @property
    def name(self) -> str:
        changed = [f"{key}={value}" for key, value in vars(self).items() if value != getattr(Setup, key)]
        return " ".join(changed) or "default"

    def keywords(self, priors: Priors, year: int, **cycle: Any) -> dict[str, Any]:
        """For `assimilate`, with nothing that was learned from that year."""
        learned = self.background == "learned"
        return {
            "filter": _FILTERS[self.filter](),
            "model": _MODELS[self.model](errors=priors.errors(year) if learned else None),
            "background": priors.background(year) if learned else Msis(),
            "cycle": Cycle(self.mode, **cycle),
        }


ENGINES = Setup(), Setup("enkf"), Setup(model="msis"), Setup("enkf", "msis")
BARE = Setup(background="msis")
