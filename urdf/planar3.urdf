<?xml version="1.0"?>
<!--
  A planar arm with the link lengths of Choi's experiment: 0.35, 0.35 and 0.26 m.
  It moves in the xy plane and lies along x at q = 0.
-->
<robot name="planar3">
  <material name="shell"><color rgba="0.88 0.89 0.91 1"/></material>
  <material name="graphite"><color rgba="0.22 0.24 0.28 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.62 1"/></material>

  <link name="base_link">
    <inertial>
      <origin xyz="0 0 -0.055"/>
      <mass value="2.0"/>
      <inertia ixx="0.00287" iyy="0.00287" izz="0.0049" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.055"/>
      <geometry><cylinder radius="0.07" length="0.05"/></geometry>
      <material name="graphite"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.055"/>
      <geometry><cylinder radius="0.07" length="0.05"/></geometry>
    </collision>
  </link>

  <joint name="j1" type="continuous">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="60" velocity="10"/>
  </joint>
  <link name="link1">
    <inertial>
      <origin xyz="0.1148 0 0"/>
      <mass value="2.0"/>
      <inertia ixx="0.00068" iyy="0.0278" izz="0.0278" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.175 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.35"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.175 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.35"/></geometry>
    </collision>
  </link>

  <joint name="j2" type="continuous">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0.35 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="40" velocity="10"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0.1148 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.00051" iyy="0.0208" izz="0.0208" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.175 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.35"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.175 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.35"/></geometry>
    </collision>
  </link>

  <joint name="j3" type="continuous">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0.35 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="20" velocity="10"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0.0762 0 0"/>
      <mass value="0.8"/>
      <inertia ixx="0.000295" iyy="0.00617" izz="0.00617" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.13 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.26"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.035" length="0.06"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.13 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.26"/></geometry>
    </collision>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link3"/>
    <child link="tool0"/>
    <origin xyz="0.26 0 0"/>
  </joint>
  <link name="tool0"/>
</robot>
