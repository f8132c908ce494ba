# For the Universal Robots UR5, as described by ur5_robot.urdf in example-robot-data.
# For a real arm, take ur.yaml.
/**:
  ros__parameters:
    # Command order.
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    solver: task_priority
    tasks: [tool, rest]  # highest priority first
    task:
      # Goals come on redundancy_ik/tool/pose, /point, /twist and /trajectory.
      tool: {type: pose, frame: tool0, gain: 5.0}
      # A full pose takes all six joints, so this acts only once `tool` leaves an axis free.
      rest: {type: joint_centering, gain: 0.5}
    sim:
      # Where the simulated robot starts, in command order: elbow up, tool pointing down.
      initial_positions: [0.0, -1.5708, 1.5708, -1.5708, -1.5708, 0.0]
