"""The monitor's own recordings: WFDB segments with their events, which survive a crash and replay exactly."""
