"""Analysis steps: functions of arrays that know no physics."""
