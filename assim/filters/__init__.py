"""Analysis steps: functions of arrays that know no physics."""

from .enkf import Enkf
from .filterpy_ukf import FilterpyUkf
from .srukf import Srukf

__all__ = ["Enkf", "FilterpyUkf", "Srukf"]
