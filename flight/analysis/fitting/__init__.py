"""Fits of the lab and of the vehicle to recorded motion, for `identify`, `calibrate` and `report` alike."""
