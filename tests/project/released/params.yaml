maneuver: {height: 0.4, hover_time: 0.2}
