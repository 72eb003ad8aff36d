"""What stands in the simulated lab, and what can go wrong there. Both faces of the simulator show it."""
