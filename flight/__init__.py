"""Model predictive selection on a Crazyflie."""
