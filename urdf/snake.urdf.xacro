<?xml version="1.0"?>
<!--
  A spatial snake arm with one joint a segment, j1 to jN. Odd joints turn about z and even joints about y.
  It lies along x at q = 0. Arguments: segments, and the length of each in metres.
-->
<robot name="snake" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="segments" default="16"/>
  <xacro:arg name="length" default="0.08"/>
  <xacro:property name="segments" value="$(arg segments)"/>
  <xacro:property name="length" value="$(arg length)"/>
  <xacro:property name="radius" value="${length / 5}"/>
  <xacro:property name="mass" value="${2000 * pi * radius**2 * length}"/>

  <material name="shell"><color rgba="0.88 0.89 0.91 1"/></material>
  <material name="graphite"><color rgba="0.22 0.24 0.28 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.62 1"/></material>

  <xacro:property name="mount">
    <origin xyz="${-length / 2} 0 0"/>
    <geometry><box size="${length} ${length} ${length}"/></geometry>
  </xacro:property>
  <xacro:property name="tube">
    <origin xyz="${length / 2} 0 0" rpy="0 ${pi / 2} 0"/>
    <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
  </xacro:property>

  <!-- Segment i and all that follow it. -->
  <xacro:macro name="chain" params="i parent offset">
    <joint name="j${i}" type="revolute">
      <parent link="${parent}"/>
      <child link="link${i}"/>
      <origin xyz="${offset} 0 0"/>
      <axis xyz="${'0 0 1' if i % 2 else '0 1 0'}"/>
      <limit lower="-1.2" upper="1.2" effort="30" velocity="2.0"/>
    </joint>
    <link name="link${i}">
      <inertial>
        <origin xyz="${length / 2} 0 0"/>
        <mass value="${mass}"/>
        <inertia ixx="${mass * radius**2 / 2}" iyy="${mass * (3 * radius**2 + length**2) / 12}"
                 izz="${mass * (3 * radius**2 + length**2) / 12}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual><xacro:insert_block name="tube"/><material name="shell"/></visual>
      <visual><geometry><sphere radius="${1.2 * radius}"/></geometry><material name="teal"/></visual>
      <collision><xacro:insert_block name="tube"/></collision>
    </link>
    <xacro:if value="${i &lt; segments}">
      <xacro:chain i="${i + 1}" parent="link${i}" offset="${length}"/>
    </xacro:if>
  </xacro:macro>

  <link name="base_link">
    <visual><xacro:insert_block name="mount"/><material name="graphite"/></visual>
    <collision><xacro:insert_block name="mount"/></collision>
  </link>
  <xacro:chain i="1" parent="base_link" offset="0"/>

  <joint name="tool0_joint" type="fixed">
    <parent link="link${segments}"/>
    <child link="tool0"/>
    <origin xyz="${length} 0 0"/>
  </joint>
  <link name="tool0"/>
</robot>
