"""What is to be flown, and what has been."""
