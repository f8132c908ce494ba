# A configuration as version 0.2 takes it, for urdf/arm7.urdf. Later versions must open it whole,
# so never edit it: add a file for each release that adds parameters.
/**:
  ros__parameters:
    urdf: arm7.urdf
    xacro_arguments: ["prefix:=left_"]
    frame: tool0
    mobile_base: {type: none, stamped: false, arm_reach: 0.6}
    limits: {default_jerk: 800.0}
    default_velocity_scaling_factor: 0.8
    default_acceleration_scaling_factor: 0.9
    joint_limits:
      j1: {max_jerk: 500.0, max_deceleration: 20.0, has_jerk_limits: true,
           has_deceleration_limits: true}
      j2: {has_soft_limits: true, soft_lower_limit: -1.5, soft_upper_limit: 1.5, k_position: 10.0,
           k_velocity: 20.0}
    joint_cost: {j1: 4.0, j7: 0.5}
    reconfigure: {enabled: true}
    collision: {enabled: true, margin: 0.03, self_margin: 0.01}
    stall_timeout: 0.8
    tf_timeout: 2.0
    sim: {servo_time: 0.02, sag: [0.0, 0.01, 0.0, 0.01, 0.0, 0.0, 0.0], stiction: 0.002,
          resolution: 0.0015, state_delay: 0.004, split: 2, bunch: 2, copies: 2, repeat: 2,
          wrap: true, speed_scaling: 0.9, frozen: true}
    constraints: [cell, balance]
    constraint:
      cell: {type: box, enabled: true, margin: 0.01, frame: tool0, offset: [0.0, 0.0, 0.05],
             base: base_link, min: [-0.9, -0.9, 0.05], max: [0.9, 0.9, 1.5]}
      balance: {type: box, frame: com, min: [-0.3, -0.3], max: [0.3, 0.3]}
    tasks: [tool, elbow, turn, aim, weight, bend, rest]
    task:
      tool: {type: pose, position_first: true, offset: [0.0, 0.0, 0.1], prediction: 0.5}
      elbow: {type: position, frame: link4, offset: [0.0, 0.02, 0.0], prediction: 0.0}
      turn: {type: orientation, frame: link4, offset: [0.0, 0.0, 0.0, 0.1, 0.0, 0.0],
             prediction: 1.0}
      aim: {type: axis, frame: tool0, offset: [0.0, 0.0, 0.1], prediction: 0.3}
      weight: {type: com, prediction: 0.2}
      bend: {type: posture, joints: [j4], prediction: 0.4}
      rest: {type: joint_centering}
