<?xml version="1.0"?>
<!--
  A 7-joint arm with a spherical shoulder, an elbow and a spherical wrist. It points straight up at q = 0.
  The shoulder (link2) is 0.28 m above the base. From there: 0.46 m to the elbow (link4), 0.44 m to the
  wrist (link6) and 0.20 m to tool0. Each inertia is that of the link's collision shapes at uniform density.
-->
<robot name="arm7">
  <material name="shell"><color rgba="0.88 0.89 0.91 1"/></material>
  <material name="graphite"><color rgba="0.22 0.24 0.28 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.62 1"/></material>

  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.034"/>
      <mass value="5.0"/>
      <inertia ixx="0.0155" iyy="0.0155" izz="0.0252" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.12" length="0.02"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.085" length="0.06"/></geometry>
      <material name="graphite"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.12" length="0.02"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.085" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="j1" type="revolute">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="200" velocity="2.0"/>
  </joint>
  <link name="link1">
    <inertial>
      <origin xyz="0 0 0.085"/>
      <mass value="3.5"/>
      <inertia ixx="0.0127" iyy="0.0127" izz="0.00858" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.07" length="0.17"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.008"/>
      <geometry><cylinder radius="0.073" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.07" length="0.17"/></geometry>
    </collision>
  </link>

  <joint name="j2" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.1" upper="2.1" effort="200" velocity="2.0"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0 0 0.0478"/>
      <mass value="4.0"/>
      <inertia ixx="0.0309" iyy="0.0291" izz="0.0122" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.08" length="0.17"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.056" length="0.178"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.115"/>
      <geometry><cylinder radius="0.058" length="0.23"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.08" length="0.17"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.115"/>
      <geometry><cylinder radius="0.058" length="0.23"/></geometry>
    </collision>
  </link>

  <joint name="j3" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0.23"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="120" velocity="2.0"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0 0 0.1"/>
      <mass value="2.5"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.00338" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.052" length="0.2"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.008"/>
      <geometry><cylinder radius="0.06" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.052" length="0.2"/></geometry>
    </collision>
  </link>

  <joint name="j4" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0 0 0.23"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.4" upper="2.4" effort="120" velocity="2.0"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0 0 0.0488"/>
      <mass value="2.5"/>
      <inertia ixx="0.0163" iyy="0.0156" izz="0.00501" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.066" length="0.14"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.046" length="0.148"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.11"/>
      <geometry><cylinder radius="0.047" length="0.22"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.066" length="0.14"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.11"/>
      <geometry><cylinder radius="0.047" length="0.22"/></geometry>
    </collision>
  </link>

  <joint name="j5" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0 0 0.22"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="50" velocity="2.0"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0 0 0.095"/>
      <mass value="1.5"/>
      <inertia ixx="0.00511" iyy="0.00511" izz="0.0012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.04" length="0.19"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.008"/>
      <geometry><cylinder radius="0.049" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.04" length="0.19"/></geometry>
    </collision>
  </link>

  <joint name="j6" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0 0 0.22"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.0" upper="2.0" effort="40" velocity="2.0"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0 0 0.0206"/>
      <mass value="1.2"/>
      <inertia ixx="0.00293" iyy="0.00267" izz="0.00159" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.052" length="0.11"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.036" length="0.118"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.036" length="0.12"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.052" length="0.11"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.036" length="0.12"/></geometry>
    </collision>
  </link>

  <joint name="j7" type="revolute">
    <parent link="link6"/>
    <child link="link7"/>
    <origin xyz="0 0 0.12"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" effort="20" velocity="2.0"/>
  </joint>
  <link name="link7">
    <inertial>
      <origin xyz="0 0 0.0292"/>
      <mass value="0.5"/>
      <inertia ixx="0.000321" iyy="0.000321" izz="0.000296" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.036" length="0.05"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.065"/>
      <geometry><cylinder radius="0.016" length="0.03"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.008"/>
      <geometry><cylinder radius="0.039" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.036" length="0.05"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.065"/>
      <geometry><cylinder radius="0.016" length="0.03"/></geometry>
    </collision>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link7"/>
    <child link="tool0"/>
    <origin xyz="0 0 0.08"/>
  </joint>
  <link name="tool0"/>
</robot>
