"""One flight, from take-off until the vehicle is down: supervision, diagnosis and logging."""
