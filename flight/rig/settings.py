"""The firmware's parameters that show what is fitted, and those that another user may have changed.

Names and defaults are those of release 2026.08 for the Crazyflie 2.1. The simulator assumes these values.
"""

# Each of these decks feeds the estimator by itself. A Flow deck reports its Z-ranger too.
POSITIONING_DECKS = {
    "deck.bcFlow": "Flow",
    "deck.bcFlow2": "Flow",
    "deck.bcZRanger": "Z-ranger",
    "deck.bcZRanger2": "Z-ranger",
    "deck.bcLighthouse4": "Lighthouse",
    "deck.bcLoco": "Loco",
    "deck.bcDWM1000": "Loco",
}

IMU_ROTATION = ("imu_sensors.imuPhi", "imu_sensors.imuTheta", "imu_sensors.imuPsi")

# By what a change does. These can be stored, and then outlast both a restart and flashing.
STORABLE: dict[str, dict[str, float]] = {
    "turns the motors whenever the vehicle is armed": {"powerDist.idleThrust": 0},
    "rotates the IMU": dict.fromkeys(IMU_ROTATION, 0.0),
    "changes the estimator": {
        "kalman.pNAcc_xy": 0.5,
        "kalman.pNAcc_z": 1.0,
        **{f"kalman.pN{state}": 0.0 for state in ("Vel", "Pos", "Att")},
        "kalman.mNBaro": 2.0,
        "kalman.mNGyro_rollpitch": 0.1,
        "kalman.mNGyro_yaw": 0.1,
        **{f"kalman.{name}_{axis}": 0.0 for name in ("dragB", "cop") for axis in "xyz"},
    },
    "changes the firmware's supervisor": {
        "supervisor.prefltTimeout": 30_000,
        "supervisor.landedTimeout": 3000,
        "supervisor.spinupTimeout": 2000,
        "supervisor.tmblChckEn": 1,
        "supervisor.crashDetectGs": 0.0,
    },
}
# These last until the next restart.
VOLATILE: dict[str, dict[str, float]] = {
    "changes the estimator": {"locSrv.extPosStdDev": 0.01, "locSrv.extQuatStdDev": 0.0045},
    "takes the motors from the controller": {"motorPowerSet.enable": 0},
}

DEFAULTS: dict[str, float] = dict.fromkeys(POSITIONING_DECKS, 0) | {
    name: value for group in (*STORABLE.values(), *VOLATILE.values()) for name, value in group.items()
}
