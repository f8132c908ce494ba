<?xml version="1.0"?>
<!-- Two arms of seven joints, side by side on a table. -->
<robot name="arm_pair" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="segment" params="parent child xyz axis most">
    <link name="${child}"/>
    <joint name="${child}_joint" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${-most}" upper="${most}" velocity="2.0" effort="80"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="arm" params="side y">
    <xacro:segment parent="table" child="${side}_1" xyz="0 ${y} 0.25" axis="0 0 1" most="2.9"/>
    <xacro:segment parent="${side}_1" child="${side}_2" xyz="0 0 0.18" axis="0 1 0" most="2.2"/>
    <xacro:segment parent="${side}_2" child="${side}_3" xyz="0 0 0.22" axis="0 0 1" most="2.9"/>
    <xacro:segment parent="${side}_3" child="${side}_4" xyz="0 0 0.22" axis="0 1 0" most="2.2"/>
    <xacro:segment parent="${side}_4" child="${side}_5" xyz="0 0 0.2" axis="0 0 1" most="2.9"/>
    <xacro:segment parent="${side}_5" child="${side}_6" xyz="0 0 0.2" axis="0 1 0" most="2.2"/>
    <xacro:segment parent="${side}_6" child="${side}_7" xyz="0 0 0.1" axis="0 0 1" most="2.9"/>
    <link name="${side}_hand"/>
    <joint name="${side}_flange" type="fixed">
      <parent link="${side}_7"/>
      <child link="${side}_hand"/>
      <origin xyz="0 0 0.08"/>
    </joint>
  </xacro:macro>

  <link name="table"/>
  <xacro:arm side="left" y="0.25"/>
  <xacro:arm side="right" y="-0.25"/>
</robot>
