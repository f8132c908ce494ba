<?xml version="1.0"?>
<!-- A six-joint arm on a rail, with a bent torch, and a positioner that tilts and turns the part. -->
<robot name="welding_cell">
  <link name="floor"/>
  <link name="carriage"/>
  <link name="column"/>
  <link name="upper_arm"/>
  <link name="elbow_housing"/>
  <link name="forearm"/>
  <link name="wrist"/>
  <link name="flange"/>
  <link name="torch"/>
  <link name="cradle"/>
  <link name="table"/>

  <joint name="rail" type="prismatic">
    <parent link="floor"/>
    <child link="carriage"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.8" upper="0.8" velocity="0.6" effort="500"/>
  </joint>

  <joint name="waist" type="revolute">
    <parent link="carriage"/>
    <child link="column"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2.0" effort="500"/>
  </joint>

  <joint name="shoulder" type="revolute">
    <parent link="column"/>
    <child link="upper_arm"/>
    <origin xyz="0.15 0 0.45"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="2.0" velocity="2.0" effort="500"/>
  </joint>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow_housing"/>
    <origin xyz="0 0 0.6"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.3" upper="1.2" velocity="2.0" effort="500"/>
  </joint>

  <joint name="forearm_roll" type="revolute">
    <parent link="elbow_housing"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3.0" upper="3.0" velocity="4.0" effort="500"/>
  </joint>

  <joint name="wrist_bend" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0.65 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" velocity="4.0" effort="500"/>
  </joint>

  <joint name="flange_roll" type="revolute">
    <parent link="wrist"/>
    <child link="flange"/>
    <origin xyz="0.1 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-6.2" upper="6.2" velocity="6.0" effort="500"/>
  </joint>

  <joint name="tilt" type="revolute">
    <parent link="floor"/>
    <child link="cradle"/>
    <origin xyz="0.95 0 0.5"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.6" upper="1.6" velocity="0.8" effort="500"/>
  </joint>

  <joint name="turn" type="continuous">
    <parent link="cradle"/>
    <child link="table"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit velocity="1.2" effort="500"/>
  </joint>

  <!-- The tip of the wire, whose z axis points out of the torch. -->
  <joint name="torch_mount" type="fixed">
    <parent link="flange"/>
    <child link="torch"/>
    <origin xyz="0.3 0 -0.05" rpy="0 2.1 0"/>
  </joint>
</robot>
