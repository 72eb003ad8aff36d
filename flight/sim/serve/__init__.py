"""The virtual lab: the simulator in real time, behind the protocols of a Crazyflie and of a VRPN server."""
