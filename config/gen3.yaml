# For the Kinova Gen3 with seven joints, with ros2_kortex.
# docs/drivers.md says how to connect it, and what has been checked.
/**:
  ros__parameters:
    # Command order.
    joints: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6, joint_7]
    command_type: trajectory  # for joint_trajectory_controller; the driver ignores velocities
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: end_effector_link, gain: 5.0}
      # The spare joint keeps the arm away from its limits.
      rest: {type: joint_centering, gain: 0.5}
    # In rad/s and rad/s², the lower of two files in ros2_kortex: the joint_limits.yaml of
    # kortex_description/arms/gen3/7dof, and that of the MoveIt package. Neither limits jerk.
    joint_limits:
      joint_1: {max_velocity: 0.8727, max_acceleration: 1.0}
      joint_2: {max_velocity: 0.8727, max_acceleration: 1.0}
      joint_3: {max_velocity: 0.8727, max_acceleration: 1.0}
      joint_4: {max_velocity: 0.8727, max_acceleration: 1.0}
      joint_5: {max_velocity: 0.8727, max_acceleration: 8.6}
      joint_6: {max_velocity: 0.8727, max_acceleration: 8.6}
      joint_7: {max_velocity: 0.8727, max_acceleration: 8.6}
    sim:
      wrap: true  # as the driver does
      # Where the simulated robot starts, in command order.
      initial_positions: [0.0, 0.26, 3.14, -2.27, 0.0, 0.96, 1.57]
