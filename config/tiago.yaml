# For PAL Robotics' TIAGo, as described by tiago.urdf in example-robot-data.
# It has been run on our simulator only. docs/drivers.md has the topics of TIAGo's controllers.
/**:
  ros__parameters:
    mobile_base:
      type: differential
      stamped: false  # its twist_mux takes a plain Twist
    # The head and the hand are left alone.
    joints: [torso_lift_joint, arm_1_joint, arm_2_joint, arm_3_joint, arm_4_joint, arm_5_joint, arm_6_joint,
             arm_7_joint]
    outputs: [torso, arm]  # each has a joint_trajectory_controller that takes only positions
    output:
      torso: {command_type: trajectory, joints: [torso_lift_joint]}
      arm:
        command_type: trajectory
        joints: [arm_1_joint, arm_2_joint, arm_3_joint, arm_4_joint, arm_5_joint, arm_6_joint, arm_7_joint]
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals are in the frame odom.
      tool: {type: pose, frame: arm_tool_link, position_first: true}
      rest: {type: joint_centering, gain: 0.5}
    joint_cost:
      torso_lift_joint: 20.0  # it is slow, so the arm goes first
    limits:
      default_acceleration: 4.0
    joint_limits:
      base_x: {max_velocity: 0.4, max_acceleration: 0.4}
      base_yaw: {max_velocity: 0.8, max_acceleration: 1.0}
      torso_lift_joint: {max_acceleration: 0.3}
    sim:
      initial_positions: [0.2, 0.6, -0.5, -1.2, 1.5, -0.5, 0.6, 0.0]
