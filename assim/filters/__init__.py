"""Analysis steps: functions of arrays that know no physics."""

from .enkf import Enkf
from .srukf import Srukf

__all__ = ["Enkf", "Srukf"]
