"""What it takes to fly around the law: the phases, the reference, the position loop and the motors."""
