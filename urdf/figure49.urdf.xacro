<?xml version="1.0"?>
<!--
  A human figure, 1.74 m tall, with 49 revolute joints: as many as in Baerlocher and Boulic's experiment.
  The proportions, masses and limits are our own. At q = 0 it stands with its arms down, z up and x forward.

  Spine 3 x 3, neck 3, head 3.
  Each arm 9: clavicle 2, shoulder 3, elbow 1, wrist 3.
  Each leg 8: hip 3, knee 1, ankle 3, toes 1.

  Frames for tasks: left_foot and right_foot (middle of the sole), left_hand and right_hand (middle of the palm), head.
-->
<robot name="figure49" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="shell"><color rgba="0.88 0.89 0.91 1"/></material>
  <material name="graphite"><color rgba="0.22 0.24 0.28 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.62 1"/></material>

  <xacro:macro name="inertial" params="mass xyz ixx iyy izz">
    <inertial>
      <origin xyz="${xyz}"/>
      <mass value="${mass}"/>
      <inertia ixx="${ixx}" iyy="${iyy}" izz="${izz}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="shape" params="xyz material *geometry">
    <visual>
      <origin xyz="${xyz}"/>
      <xacro:insert_block name="geometry"/>
      <material name="${material}"/>
    </visual>
    <collision>
      <origin xyz="${xyz}"/>
      <xacro:insert_block name="geometry"/>
    </collision>
  </xacro:macro>

  <xacro:macro name="box" params="name mass xyz x y z material:=shell">
    <link name="${name}">
      <xacro:inertial mass="${mass}" xyz="${xyz}" ixx="${mass * (y*y + z*z) / 12}"
                      iyy="${mass * (x*x + z*z) / 12}" izz="${mass * (x*x + y*y) / 12}"/>
      <xacro:shape xyz="${xyz}" material="${material}">
        <geometry><box size="${x} ${y} ${z}"/></geometry>
      </xacro:shape>
    </link>
  </xacro:macro>

  <xacro:macro name="sphere" params="name mass xyz radius material:=shell">
    <link name="${name}">
      <xacro:property name="moment" value="${0.4 * mass * radius**2}"/>
      <xacro:inertial mass="${mass}" xyz="${xyz}" ixx="${moment}" iyy="${moment}" izz="${moment}"/>
      <xacro:shape xyz="${xyz}" material="${material}">
        <geometry><sphere radius="${radius}"/></geometry>
      </xacro:shape>
    </link>
  </xacro:macro>

  <!-- A cylinder from the link's origin to height z, with a knuckle drawn at the origin. -->
  <xacro:macro name="limb" params="name mass z radius">
    <link name="${name}">
      <xacro:property name="moment" value="${mass * (3 * radius**2 + z*z) / 12}"/>
      <xacro:inertial mass="${mass}" xyz="0 0 ${z / 2}" ixx="${moment}" iyy="${moment}" izz="${mass * radius**2 / 2}"/>
      <xacro:shape xyz="0 0 ${z / 2}" material="shell">
        <geometry><cylinder radius="${radius}" length="${max(z, -z)}"/></geometry>
      </xacro:shape>
      <visual><geometry><sphere radius="${1.15 * radius}"/></geometry><material name="teal"/></visual>
    </link>
  </xacro:macro>

  <!-- The link between two axes of one anatomical joint. Physics engines need it to have a mass. -->
  <xacro:macro name="gimbal" params="name">
    <link name="${name}"><xacro:inertial mass="0.05" xyz="0 0 0" ixx="1e-4" iyy="1e-4" izz="1e-4"/></link>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child axis span xyz:='0 0 0'">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${span.split()[0]}" upper="${span.split()[1]}" effort="200" velocity="3.0"/>
    </joint>
  </xacro:macro>

  <!-- Three hinges through one point. s = -1 mirrors roll and yaw, so both sides share their ranges. -->
  <xacro:macro name="ball" params="name parent child xyz pitch roll yaw s:=1">
    <xacro:hinge name="${name}_pitch" parent="${parent}" child="${name}_a" axis="0 1 0" span="${pitch}" xyz="${xyz}"/>
    <xacro:gimbal name="${name}_a"/>
    <xacro:hinge name="${name}_roll" parent="${name}_a" child="${name}_b" axis="${s} 0 0" span="${roll}"/>
    <xacro:gimbal name="${name}_b"/>
    <xacro:hinge name="${name}_yaw" parent="${name}_b" child="${child}" axis="0 0 ${s}" span="${yaw}"/>
  </xacro:macro>

  <xacro:macro name="frame" params="name parent xyz">
    <joint name="${name}_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${xyz}"/>
    </joint>
    <link name="${name}"/>
  </xacro:macro>

  <xacro:macro name="arm" params="side s">
    <xacro:hinge name="${side}_clavicle_roll" parent="chest" child="${side}_clavicle_a" axis="${s} 0 0"
                 span="-0.2 0.5" xyz="0 ${s * 0.04} 0.14"/>
    <xacro:gimbal name="${side}_clavicle_a"/>
    <xacro:hinge name="${side}_clavicle_yaw" parent="${side}_clavicle_a" child="${side}_clavicle" axis="0 0 ${s}"
                 span="-0.4 0.3"/>
    <xacro:box name="${side}_clavicle" mass="1.0" xyz="0 ${s * 0.11} 0" x="0.06" y="0.17" z="0.05" material="graphite"/>
    <xacro:ball name="${side}_shoulder" parent="${side}_clavicle" child="${side}_upper_arm" xyz="0 ${s * 0.19} 0" s="${s}"
                pitch="-3.0 1.0" roll="-0.5 1.5" yaw="-1.4 1.4"/>
    <xacro:limb name="${side}_upper_arm" mass="2.0" z="-0.29" radius="0.042"/>
    <xacro:hinge name="${side}_elbow" parent="${side}_upper_arm" child="${side}_forearm" axis="0 -1 0"
                 span="-0.1 2.5" xyz="0 0 -0.29"/>
    <xacro:limb name="${side}_forearm" mass="1.2" z="-0.25" radius="0.035"/>
    <xacro:ball name="${side}_wrist" parent="${side}_forearm" child="${side}_palm" xyz="0 0 -0.26" s="${s}"
                pitch="-0.6 0.6" roll="-1.1 1.1" yaw="-1.4 1.4"/>
    <xacro:box name="${side}_palm" mass="0.4" xyz="0 0 -0.08" x="0.08" y="0.03" z="0.16" material="graphite"/>
    <xacro:frame name="${side}_hand" parent="${side}_palm" xyz="0 0 -0.08"/>
  </xacro:macro>

  <xacro:macro name="leg" params="side s">
    <xacro:ball name="${side}_hip" parent="pelvis" child="${side}_thigh" xyz="0 ${s * 0.09} -0.06" s="${s}"
                pitch="-2.1 0.6" roll="-0.5 0.9" yaw="-0.7 0.8"/>
    <xacro:limb name="${side}_thigh" mass="7.5" z="-0.42" radius="0.062"/>
    <xacro:hinge name="${side}_knee" parent="${side}_thigh" child="${side}_shank" axis="0 1 0"
                 span="-0.1 2.4" xyz="0 0 -0.42"/>
    <xacro:limb name="${side}_shank" mass="3.3" z="-0.42" radius="0.046"/>
    <xacro:ball name="${side}_ankle" parent="${side}_shank" child="${side}_heel" xyz="0 0 -0.42" s="${s}"
                pitch="-0.7 0.8" roll="-0.5 0.5" yaw="-0.4 0.4"/>
    <xacro:box name="${side}_heel" mass="0.8" xyz="0.035 0 -0.035" x="0.19" y="0.095" z="0.07" material="graphite"/>
    <xacro:hinge name="${side}_toes_pitch" parent="${side}_heel" child="${side}_toes" axis="0 1 0"
                 span="-0.9 0.5" xyz="0.13 0 -0.05"/>
    <xacro:box name="${side}_toes" mass="0.2" xyz="0.03 0 0" x="0.06" y="0.095" z="0.04" material="graphite"/>
    <xacro:frame name="${side}_foot" parent="${side}_heel" xyz="0.04 0 -0.07"/>
  </xacro:macro>

  <xacro:box name="pelvis" mass="9.0" xyz="0 0 0" x="0.17" y="0.29" z="0.12" material="graphite"/>
  <xacro:ball name="lumbar" parent="pelvis" child="abdomen" xyz="0 0 0.07" pitch="-0.3 0.7" roll="-0.35 0.35" yaw="-0.3 0.3"/>
  <xacro:box name="abdomen" mass="6.0" xyz="0 0 0.06" x="0.15" y="0.24" z="0.15"/>
  <xacro:ball name="waist" parent="abdomen" child="ribs" xyz="0 0 0.12" pitch="-0.25 0.5" roll="-0.3 0.3" yaw="-0.4 0.4"/>
  <xacro:box name="ribs" mass="7.0" xyz="0 0 0.06" x="0.17" y="0.26" z="0.11"/>
  <xacro:ball name="thorax" parent="ribs" child="chest" xyz="0 0 0.12" pitch="-0.2 0.4" roll="-0.25 0.25" yaw="-0.4 0.4"/>
  <xacro:box name="chest" mass="10.0" xyz="0 0 0.09" x="0.19" y="0.29" z="0.17"/>
  <xacro:ball name="neck" parent="chest" child="neck" xyz="0 0 0.18" pitch="-0.5 0.6" roll="-0.4 0.4" yaw="-0.6 0.6"/>
  <xacro:limb name="neck" mass="1.0" z="0.08" radius="0.042"/>
  <xacro:ball name="head" parent="neck" child="skull" xyz="0 0 0.08" pitch="-0.4 0.4" roll="-0.25 0.25" yaw="-0.7 0.7"/>
  <xacro:sphere name="skull" mass="4.5" xyz="0.01 0 0.095" radius="0.105"/>
  <xacro:frame name="head" parent="skull" xyz="0.01 0 0.095"/>

  <xacro:arm side="left" s="1"/>
  <xacro:arm side="right" s="-1"/>
  <xacro:leg side="left" s="1"/>
  <xacro:leg side="right" s="-1"/>
</robot>
