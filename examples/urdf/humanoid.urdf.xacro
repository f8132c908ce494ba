<?xml version="1.0"?>
<!-- A humanoid of 38 kg, 1.2 m to its shoulders: legs of six joints, a waist of two, and arms of four. -->
<robot name="humanoid" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="part" params="name mass size centre">
    <link name="${name}">
      <inertial>
        <origin xyz="${centre}"/>
        <mass value="${mass}"/>
        <inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin xyz="${centre}"/>
        <geometry><box size="${size}"/></geometry>
      </visual>
    </link>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child xyz axis lower upper">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="4.0" effort="100"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="tip" params="parent child xyz">
    <link name="${child}"/>
    <joint name="${child}_mount" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="leg" params="s y">
    <link name="${s}_hip_1"/>
    <link name="${s}_hip_2"/>
    <link name="${s}_ankle"/>
    <xacro:part name="${s}_thigh" mass="4" size="0.09 0.09 0.32" centre="0 0 -0.17"/>
    <xacro:part name="${s}_shin" mass="2.5" size="0.07 0.07 0.32" centre="0 0 -0.17"/>
    <xacro:part name="${s}_foot" mass="1" size="0.22 0.09 0.04" centre="0.03 0 -0.03"/>
    <xacro:hinge name="${s}_hip_yaw" parent="pelvis" child="${s}_hip_1" xyz="0 ${y} -0.06" axis="0 0 1" lower="-0.8" upper="0.8"/>
    <xacro:hinge name="${s}_hip_roll" parent="${s}_hip_1" child="${s}_hip_2" xyz="0 0 0" axis="1 0 0" lower="-0.6" upper="0.6"/>
    <xacro:hinge name="${s}_hip_pitch" parent="${s}_hip_2" child="${s}_thigh" xyz="0 0 0" axis="0 1 0" lower="-2.5" upper="0.6"/>
    <xacro:hinge name="${s}_knee" parent="${s}_thigh" child="${s}_shin" xyz="0 0 -0.34" axis="0 1 0" lower="0.2" upper="2.6"/>
    <xacro:hinge name="${s}_ankle_pitch" parent="${s}_shin" child="${s}_ankle" xyz="0 0 -0.34" axis="0 1 0" lower="-1.1" upper="0.7"/>
    <xacro:hinge name="${s}_ankle_roll" parent="${s}_ankle" child="${s}_foot" xyz="0 0 0" axis="1 0 0" lower="-0.6" upper="0.6"/>
    <xacro:tip parent="${s}_foot" child="${s}_sole" xyz="0.03 0 -0.05"/>
  </xacro:macro>

  <xacro:macro name="arm" params="s y">
    <link name="${s}_shoulder_1"/>
    <link name="${s}_shoulder_2"/>
    <xacro:part name="${s}_upper_arm" mass="1.5" size="0.06 0.06 0.26" centre="0 0 -0.13"/>
    <xacro:part name="${s}_forearm" mass="1" size="0.05 0.05 0.32" centre="0 0 -0.17"/>
    <xacro:hinge name="${s}_shoulder_pitch" parent="chest" child="${s}_shoulder_1" xyz="0 ${y} 0.34" axis="0 1 0" lower="-3.0" upper="1.0"/>
    <xacro:hinge name="${s}_shoulder_roll" parent="${s}_shoulder_1" child="${s}_shoulder_2" xyz="0 0 0" axis="1 0 0" lower="-1.3" upper="1.3"/>
    <xacro:hinge name="${s}_shoulder_yaw" parent="${s}_shoulder_2" child="${s}_upper_arm" xyz="0 0 0" axis="0 0 1" lower="-1.5" upper="1.5"/>
    <xacro:hinge name="${s}_elbow" parent="${s}_upper_arm" child="${s}_forearm" xyz="0 0 -0.27" axis="0 1 0" lower="-2.4" upper="-0.2"/>
    <xacro:tip parent="${s}_forearm" child="${s}_hand" xyz="0 0 -0.33"/>
  </xacro:macro>

  <xacro:part name="pelvis" mass="5" size="0.14 0.26 0.12" centre="0 0 0"/>
  <xacro:leg s="left" y="0.09"/>
  <xacro:leg s="right" y="-0.09"/>
  <link name="waist"/>
  <xacro:part name="chest" mass="13" size="0.16 0.28 0.38" centre="0 0 0.2"/>
  <xacro:hinge name="waist_yaw" parent="pelvis" child="waist" xyz="0 0 0.07" axis="0 0 1" lower="-1.0" upper="1.0"/>
  <xacro:hinge name="waist_pitch" parent="waist" child="chest" xyz="0 0 0" axis="0 1 0" lower="-0.3" upper="0.9"/>
  <xacro:arm s="left" y="0.19"/>
  <xacro:arm s="right" y="-0.19"/>
</robot>
