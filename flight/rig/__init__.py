"""What the flight procedure needs of a vehicle and a pose source, real or simulated."""
