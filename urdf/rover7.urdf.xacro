<?xml version="1.0"?>
<!--
  arm7 on a differential base. base_footprint is on the floor, midway between the two driven wheels,
  and x is forward. The arm stands 0.12 m ahead of the axle, 0.34 m above the floor.
-->
<robot name="rover7" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="arm7.urdf"/>

  <link name="base_footprint"/>
  <joint name="chassis" type="fixed">
    <parent link="base_footprint"/>
    <child link="chassis"/>
    <origin xyz="0 0 0.2"/>
  </joint>
  <link name="chassis">
    <inertial>
      <mass value="60"/>
      <inertia ixx="1.36" iyy="2.44" izz="3.02" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <geometry><box size="0.64 0.44 0.28"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0.32 0 0.06"/>
      <geometry><box size="0.01 0.3 0.04"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <geometry><box size="0.64 0.44 0.28"/></geometry>
    </collision>
  </link>
  <joint name="arm_mount" type="fixed">
    <parent link="chassis"/>
    <child link="base_link"/>
    <origin xyz="0.12 0 0.14"/>
  </joint>

  <xacro:macro name="wheel" params="name type xyz radius width mass">
    <joint name="${name}" type="${type}">
      <parent link="chassis"/>
      <child link="${name}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="0 1 0"/>
    </joint>
    <link name="${name}">
      <xacro:property name="across" value="${mass * (3 * radius**2 + width**2) / 12}"/>
      <inertial>
        <mass value="${mass}"/>
        <inertia ixx="${across}" iyy="${mass * radius**2 / 2}" izz="${across}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin rpy="${pi / 2} 0 0"/>
        <geometry><cylinder radius="${radius}" length="${width}"/></geometry>
        <material name="graphite"/>
      </visual>
      <collision>
        <origin rpy="${pi / 2} 0 0"/>
        <geometry><cylinder radius="${radius}" length="${width}"/></geometry>
      </collision>
    </link>
  </xacro:macro>
  <xacro:wheel name="left_wheel" type="continuous" xyz="0 0.25 -0.08" radius="0.12" width="0.05" mass="2"/>
  <xacro:wheel name="right_wheel" type="continuous" xyz="0 -0.25 -0.08" radius="0.12" width="0.05" mass="2"/>
  <xacro:wheel name="front_caster" type="fixed" xyz="0.26 0 -0.16" radius="0.04" width="0.04" mass="0.3"/>
  <xacro:wheel name="rear_caster" type="fixed" xyz="-0.26 0 -0.16" radius="0.04" width="0.04" mass="0.3"/>

  <!-- The casters stand for ones that swivel and roll, so in Gazebo they glide. -->
  <gazebo reference="front_caster"><mu1>0</mu1><mu2>0</mu2></gazebo>
  <gazebo reference="rear_caster"><mu1>0</mu1><mu2>0</mu2></gazebo>
</robot>
