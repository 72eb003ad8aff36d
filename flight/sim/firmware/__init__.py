"""An imitation of the Crazyflie's firmware, as far as it bears on our app."""
