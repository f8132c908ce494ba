# For urdf/rover7.urdf.xacro: arm7 on a differential base.
/**:
  ros__parameters:
    mobile_base:
      type: differential  # reads odom, and publishes redundancy_ik/cmd_vel
    joints: [j1, j2, j3, j4, j5, j6, j7]  # the order of the arm's commands
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals are in the frame odom.
      tool: {type: pose, frame: tool0, position_first: true}
      rest: {type: joint_centering, gain: 0.5}
    joint_limits:
      base_x: {max_velocity: 0.5, max_acceleration: 0.5}
      base_yaw: {max_velocity: 1.0, max_acceleration: 1.5}
    sim:
      # The arm's start: elbow up, tool pointing down. The base starts at the origin.
      initial_positions: [0.0, 0.1, 0.0, 1.75, 0.0, 1.2916, 0.0]
