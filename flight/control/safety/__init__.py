"""What lets the vehicle notice, without the host, that it must come down."""
