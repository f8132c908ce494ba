# For the Franka Panda with its hand, as described by panda.urdf in example-robot-data.
# docs/drivers.md says how to connect it to the driver.
/**:
  ros__parameters:
    # Command order. The fingers are left out, so they are not commanded.
    joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: panda_hand_tcp, gain: 5.0}
      # The spare joint keeps the arm away from its limits.
      rest: {type: joint_centering, gain: 0.5}
    # Franka's limits, in rad/s² and rad/s³: include/franka/rate_limiting.h of libfranka 0.9.2.
    joint_limits:
      panda_joint1: {max_acceleration: 15.0, max_jerk: 7500.0}
      panda_joint2: {max_acceleration: 7.5, max_jerk: 3750.0}
      panda_joint3: {max_acceleration: 10.0, max_jerk: 5000.0}
      panda_joint4: {max_acceleration: 12.5, max_jerk: 6250.0}
      panda_joint5: {max_acceleration: 15.0, max_jerk: 7500.0}
      panda_joint6: {max_acceleration: 20.0, max_jerk: 10000.0}
      panda_joint7: {max_acceleration: 20.0, max_jerk: 10000.0}
    sim:
      # Where the simulated robot starts, in command order: the Panda's usual ready pose.
      initial_positions: [0.0, -0.7854, 0.0, -2.3562, 0.0, 1.5708, 0.7854]
