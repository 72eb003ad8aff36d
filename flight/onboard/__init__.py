"""The controller in C for the Crazyflie, and what the host must know to talk to it."""
