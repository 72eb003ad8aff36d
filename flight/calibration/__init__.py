"""`flight calibrate`: measures the lab with the vehicle in hand, and then the vehicle in one short flight."""
