"""What must hold before a motor may start."""
