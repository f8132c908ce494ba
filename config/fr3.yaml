# For the Franka Research 3 with its hand, with franka_ros2 and franka_description.
# docs/drivers.md says how to connect it, and what has been checked.
/**:
  ros__parameters:
    # Command order.
    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    command_type: trajectory  # for fr3_arm_controller
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: fr3_hand_tcp, gain: 5.0}
      # The spare joint keeps the arm away from its limits.
      rest: {type: joint_centering, gain: 0.5}
    # Franka's limits, in rad/s² and rad/s³: include/franka/rate_limiting.h of libfranka 0.21.
    limits: {default_acceleration: 10.0, default_jerk: 5000.0, margin: 0.02}
    # The FR3's speed limit falls towards the ends of each joint's range. These values and the
    # margin above keep the arm under that curve: widen none of them, and do not lower the margin.
    joint_limits:
      fr3_joint1: {min_position: -2.7437, max_position: 2.7437, max_velocity: 2.61, max_deceleration: 6.0}
      fr3_joint2: {min_position: -1.7837, max_position: 1.7837, max_velocity: 2.61, max_deceleration: 2.585}
      fr3_joint3: {min_position: -2.9007, max_position: 2.9007, max_velocity: 2.61, max_deceleration: 3.5}
      fr3_joint4: {min_position: -3.0421, max_position: -0.1518, max_velocity: 2.61, max_deceleration: 4.0}
      fr3_joint5: {min_position: -2.8065, max_position: 2.8065, max_velocity: 5.25, max_deceleration: 10.0}
      fr3_joint6: {min_position: 0.5445, max_position: 4.5169, max_velocity: 4.17, max_deceleration: 5.5}
      fr3_joint7: {min_position: -3.0159, max_position: 3.0159, max_velocity: 5.25, max_deceleration: 10.0}
    sim:
      # Where the simulated robot starts, in command order.
      initial_positions: [0.0, -0.7854, 0.0, -2.3562, 0.0, 1.5708, 0.7854]
