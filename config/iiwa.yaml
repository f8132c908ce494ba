# For the KUKA LBR iiwa 7 and 14, with lbr_fri_ros2_stack.
# docs/drivers.md says how to connect it, and what has been checked.
/**:
  ros__parameters:
    # Command order.
    joints: [lbr_A1, lbr_A2, lbr_A3, lbr_A4, lbr_A5, lbr_A6, lbr_A7]
    command_type: trajectory  # for joint_trajectory_controller; the driver takes no velocities
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: lbr_link_ee, gain: 5.0}
      # The spare joint keeps the arm away from its limits.
      rest: {type: joint_centering, gain: 0.5}
    limits:
      # In rad/s², from the stack's lbr_moveit_config. It has no limit on jerk.
      default_acceleration: 10.0
      # The driver smooths its commands, so the arm trails them by about 0.1 s.
      reaction_time: 0.12
    max_lead: 0.2
    # The driver ends the connection when a measured speed passes the description's limit.
    default_velocity_scaling_factor: 0.9
    sim:
      rate: 100.0
      servo_time: 0.095  # the driver's smoothing
      # Where the simulated robot starts, in command order.
      initial_positions: [0.0, 0.5, 0.0, -1.2, 0.0, 1.0, 0.0]
