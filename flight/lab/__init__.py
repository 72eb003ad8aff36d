"""The real vehicle and motion capture, through cflib and motioncapture."""
