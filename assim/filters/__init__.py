"""Analysis steps: functions of arrays that know no physics."""

from .enkf import Enkf

__all__ = ["Enkf"]
