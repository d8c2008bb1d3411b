<?xml version="1.0"?>
<robot name="weld_cell">
  <material name="grey"><color rgba="0.72 0.74 0.78 1"/></material>
  <material name="blue"><color rgba="0.25 0.42 0.65 1"/></material>
  <link name="floor"/>
  <joint name="arm_mount" type="fixed"><parent link="floor"/><child link="base"/>
    <origin xyz="0 0 0"/></joint>
  <link name="base">
    <inertial><origin xyz="0 0 0.125"/><mass value="30"/>
      <inertia ixx="0.283" iyy="0.283" izz="0.254" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.125" rpy="0 0 0"/><geometry><cylinder radius="0.13" length="0.25"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0.125" rpy="0 0 0"/><geometry><cylinder radius="0.13" length="0.25"/></geometry></collision>
  </link>
  <joint name="joint1" type="revolute"><parent link="base"/><child link="link1"/>
    <origin xyz="0 0 0.25"/><axis xyz="0 0 1"/><limit lower="-2.9" upper="2.9" effort="500" velocity="3"/></joint>
  <link name="link1">
    <inertial><origin xyz="0 0 0.1"/><mass value="12"/>
      <inertia ixx="0.07" iyy="0.07" izz="0.06" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.1" rpy="0 0 0"/><geometry><cylinder radius="0.1" length="0.2"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0.1" rpy="0 0 0"/><geometry><cylinder radius="0.1" length="0.2"/></geometry></collision>
  </link>
  <joint name="joint2" type="revolute"><parent link="link1"/><child link="link2"/>
    <origin xyz="0 0 0.2"/><axis xyz="0 1 0"/><limit lower="-1.6" upper="2" effort="600" velocity="3"/></joint>
  <link name="link2">
    <inertial><origin xyz="0 0 0.275"/><mass value="10"/>
      <inertia ixx="0.261" iyy="0.261" izz="0.018" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.275" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.55"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0.275" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.55"/></geometry></collision>
  </link>
  <joint name="joint3" type="revolute"><parent link="link2"/><child link="link3"/>
    <origin xyz="0 0 0.55"/><axis xyz="0 1 0"/><limit lower="-1.4" upper="1.3" effort="300" velocity="3"/></joint>
  <link name="link3">
    <inertial><origin xyz="0 0 0"/><mass value="5"/>
      <inertia ixx="0.0128" iyy="0.0128" izz="0.0128" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.08"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.08"/></geometry></collision>
  </link>
  <joint name="joint4" type="revolute"><parent link="link3"/><child link="link4"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-3.2" upper="3.2" effort="60" velocity="6"/></joint>
  <link name="link4">
    <inertial><origin xyz="0.3 0 0"/><mass value="4"/>
      <inertia ixx="0.00405" iyy="0.122" izz="0.122" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.3 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.045" length="0.6"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0.3 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.045" length="0.6"/></geometry></collision>
  </link>
  <joint name="joint5" type="revolute"><parent link="link4"/><child link="link5"/>
    <origin xyz="0.6 0 0"/><axis xyz="0 1 0"/><limit lower="-2.2" upper="2.2" effort="40" velocity="6"/></joint>
  <link name="link5">
    <inertial><origin xyz="0 0 0"/><mass value="1"/>
      <inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <joint name="joint6" type="revolute"><parent link="link5"/><child link="link6"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-6.2" upper="6.2" effort="20" velocity="8"/></joint>
  <link name="link6">
    <inertial><origin xyz="0.1 0 0"/><mass value="1"/>
      <inertia ixx="0.000112" iyy="0.00339" izz="0.00339" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.1 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.015" length="0.2"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0.1 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.015" length="0.2"/></geometry></collision>
  </link>
  <joint name="torch_mount" type="fixed"><parent link="link6"/><child link="torch"/>
    <origin xyz="0.22 0 0" rpy="0 1.5707963267948966 0"/></joint>
  <link name="torch"/>
  <joint name="positioner_mount" type="fixed"><parent link="floor"/><child link="pedestal"/>
    <origin xyz="0.85 0 0"/></joint>
  <link name="pedestal">
    <inertial><origin xyz="0 0 0.175"/><mass value="40"/>
      <inertia ixx="0.508" iyy="0.508" izz="0.2" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.175" rpy="0 0 0"/><geometry><cylinder radius="0.1" length="0.35"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0.175" rpy="0 0 0"/><geometry><cylinder radius="0.1" length="0.35"/></geometry></collision>
  </link>
  <joint name="tilt" type="revolute"><parent link="pedestal"/><child link="cradle"/>
    <origin xyz="0 0 0.4"/><axis xyz="1 0 0"/><limit lower="-1.6" upper="1.6" effort="400" velocity="1.5"/></joint>
  <link name="cradle">
    <inertial><origin xyz="0 0 0"/><mass value="10"/>
      <inertia ixx="0.0324" iyy="0.0324" izz="0.0324" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.09"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.09"/></geometry></collision>
  </link>
  <joint name="turn" type="revolute"><parent link="cradle"/><child link="table"/>
    <origin xyz="0 0 0.1"/><axis xyz="0 0 1"/><limit lower="-12.5" upper="12.5" effort="200" velocity="2.5"/></joint>
  <link name="table">
    <inertial><origin xyz="0 0 -0.015"/><mass value="15"/>
      <inertia ixx="0.243" iyy="0.243" izz="0.484" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.015" rpy="0 0 0"/><geometry><box size="0.44 0.44 0.03"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.015" rpy="0 0 0"/><geometry><box size="0.44 0.44 0.03"/></geometry></collision>
  </link>
</robot>
