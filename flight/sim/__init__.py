"""The simulated vehicle, in process and as a virtual lab."""
