# For any Universal Robots arm, with ur_robot_driver and ur_description.
# docs/drivers.md says how to connect it, and what has been checked.
/**:
  ros__parameters:
    # Command order.
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_type: velocity  # for forward_velocity_controller
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: tool0, gain: 5.0}
      # A full pose takes all six joints, so this acts only once `tool` leaves an axis free.
      rest: {type: joint_centering, gain: 0.5}
    # UR publishes no limit on acceleration or jerk. This is the value, in rad/s², of the driver's
    # ur_moveit_config/config/joint_limits.yaml.
    limits: {default_acceleration: 5.0}
    sim:
      # Where the simulated robot starts, in command order.
      initial_positions: [0.0, -1.5708, 1.5708, -1.5708, -1.5708, 0.0]
