<?xml version="1.0"?>
<robot name="humanoid">
  <material name="grey"><color rgba="0.72 0.74 0.78 1"/></material>
  <material name="blue"><color rgba="0.25 0.42 0.65 1"/></material>
  <link name="stand">
    <inertial><origin xyz="0 0 0.4"/><mass value="20"/>
      <inertia ixx="1.09" iyy="1.09" izz="0.049" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.4" rpy="0 0 0"/><geometry><cylinder radius="0.07" length="0.8"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0.4" rpy="0 0 0"/><geometry><cylinder radius="0.07" length="0.8"/></geometry></collision>
  </link>
  <joint name="waist_yaw" type="revolute"><parent link="stand"/><child link="hips"/>
    <origin xyz="0 0 0.8"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" effort="150" velocity="3"/></joint>
  <link name="hips">
    <inertial><origin xyz="0 0 0"/><mass value="3"/>
      <inertia ixx="0.00972" iyy="0.00972" izz="0.00972" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.09"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.09"/></geometry></collision>
  </link>
  <joint name="waist_pitch" type="revolute"><parent link="hips"/><child link="torso"/>
    <origin xyz="0 0 0"/><axis xyz="0 1 0"/><limit lower="-0.5" upper="0.8" effort="150" velocity="3"/></joint>
  <link name="torso">
    <inertial><origin xyz="0 0 0.25"/><mass value="12"/>
      <inertia ixx="0.194" iyy="0.141" izz="0.104" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.25" rpy="0 0 0"/><geometry><box size="0.16 0.28 0.34"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0.25" rpy="0 0 0"/><geometry><box size="0.16 0.28 0.34"/></geometry></collision>
  </link>
  <joint name="left_shoulder_pitch" type="revolute"><parent link="torso"/><child link="left_shoulder"/>
    <origin xyz="0 0.22 0.38"/><axis xyz="0 1 0"/><limit lower="-3" upper="1" effort="60" velocity="4"/></joint>
  <link name="left_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.8"/>
      <inertia ixx="0.000968" iyy="0.000968" izz="0.000968" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.055"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.055"/></geometry></collision>
  </link>
  <joint name="left_shoulder_roll" type="revolute"><parent link="left_shoulder"/><child link="left_shoulder_ring"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-0.5" upper="2.5" effort="60" velocity="4"/></joint>
  <link name="left_shoulder_ring">
    <inertial><origin xyz="0 0 0"/><mass value="0.5"/>
      <inertia ixx="0.0005" iyy="0.0005" izz="0.0005" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <joint name="left_shoulder_yaw" type="revolute"><parent link="left_shoulder_ring"/><child link="left_upper_arm"/>
    <origin xyz="0 0 0"/><axis xyz="0 0 1"/><limit lower="-2.5" upper="2.5" effort="40" velocity="4"/></joint>
  <link name="left_upper_arm">
    <inertial><origin xyz="0 0 -0.15"/><mass value="1.5"/>
      <inertia ixx="0.0118" iyy="0.0118" izz="0.00108" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.15" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.3"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.15" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.3"/></geometry></collision>
  </link>
  <joint name="left_elbow" type="revolute"><parent link="left_upper_arm"/><child link="left_elbow_ring"/>
    <origin xyz="0 0 -0.3"/><axis xyz="0 1 0"/><limit lower="-2.5" upper="0" effort="40" velocity="4"/></joint>
  <link name="left_elbow_ring">
    <inertial><origin xyz="0 0 0"/><mass value="0.5"/>
      <inertia ixx="0.000405" iyy="0.000405" izz="0.000405" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
  </link>
  <joint name="left_wrist_yaw" type="revolute"><parent link="left_elbow_ring"/><child link="left_forearm"/>
    <origin xyz="0 0 0"/><axis xyz="0 0 1"/><limit lower="-2.5" upper="2.5" effort="15" velocity="6"/></joint>
  <link name="left_forearm">
    <inertial><origin xyz="0 0 -0.13"/><mass value="1"/>
      <inertia ixx="0.00586" iyy="0.00586" izz="0.00045" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.13" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.13" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.26"/></geometry></collision>
  </link>
  <joint name="left_wrist_pitch" type="revolute"><parent link="left_forearm"/><child link="left_wrist"/>
    <origin xyz="0 0 -0.26"/><axis xyz="0 1 0"/><limit lower="-1.5" upper="1.5" effort="10" velocity="6"/></joint>
  <link name="left_wrist">
    <inertial><origin xyz="0 0 0"/><mass value="0.3"/>
      <inertia ixx="0.000131" iyy="0.000131" izz="0.000131" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.033"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.033"/></geometry></collision>
  </link>
  <joint name="left_wrist_roll" type="revolute"><parent link="left_wrist"/><child link="left_palm"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-1.5" upper="1.5" effort="10" velocity="6"/></joint>
  <link name="left_palm">
    <inertial><origin xyz="0 0 -0.06"/><mass value="0.4"/>
      <inertia ixx="0.000234" iyy="0.000377" izz="0.000184" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.06" rpy="0 0 0"/><geometry><box size="0.07 0.025 0.08"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.06" rpy="0 0 0"/><geometry><box size="0.07 0.025 0.08"/></geometry></collision>
  </link>
  <joint name="left_grip" type="fixed"><parent link="left_palm"/><child link="left_hand"/>
    <origin xyz="0 0 -0.1" rpy="3.141592653589793 0 0"/></joint>
  <link name="left_hand"/>
  <joint name="right_shoulder_pitch" type="revolute"><parent link="torso"/><child link="right_shoulder"/>
    <origin xyz="0 -0.22 0.38"/><axis xyz="0 1 0"/><limit lower="-3" upper="1" effort="60" velocity="4"/></joint>
  <link name="right_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.8"/>
      <inertia ixx="0.000968" iyy="0.000968" izz="0.000968" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.055"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.055"/></geometry></collision>
  </link>
  <joint name="right_shoulder_roll" type="revolute"><parent link="right_shoulder"/><child link="right_shoulder_ring"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-2.5" upper="0.5" effort="60" velocity="4"/></joint>
  <link name="right_shoulder_ring">
    <inertial><origin xyz="0 0 0"/><mass value="0.5"/>
      <inertia ixx="0.0005" iyy="0.0005" izz="0.0005" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <joint name="right_shoulder_yaw" type="revolute"><parent link="right_shoulder_ring"/><child link="right_upper_arm"/>
    <origin xyz="0 0 0"/><axis xyz="0 0 1"/><limit lower="-2.5" upper="2.5" effort="40" velocity="4"/></joint>
  <link name="right_upper_arm">
    <inertial><origin xyz="0 0 -0.15"/><mass value="1.5"/>
      <inertia ixx="0.0118" iyy="0.0118" izz="0.00108" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.15" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.3"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.15" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.3"/></geometry></collision>
  </link>
  <joint name="right_elbow" type="revolute"><parent link="right_upper_arm"/><child link="right_elbow_ring"/>
    <origin xyz="0 0 -0.3"/><axis xyz="0 1 0"/><limit lower="-2.5" upper="0" effort="40" velocity="4"/></joint>
  <link name="right_elbow_ring">
    <inertial><origin xyz="0 0 0"/><mass value="0.5"/>
      <inertia ixx="0.000405" iyy="0.000405" izz="0.000405" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
  </link>
  <joint name="right_wrist_yaw" type="revolute"><parent link="right_elbow_ring"/><child link="right_forearm"/>
    <origin xyz="0 0 0"/><axis xyz="0 0 1"/><limit lower="-2.5" upper="2.5" effort="15" velocity="6"/></joint>
  <link name="right_forearm">
    <inertial><origin xyz="0 0 -0.13"/><mass value="1"/>
      <inertia ixx="0.00586" iyy="0.00586" izz="0.00045" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.13" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.13" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.26"/></geometry></collision>
  </link>
  <joint name="right_wrist_pitch" type="revolute"><parent link="right_forearm"/><child link="right_wrist"/>
    <origin xyz="0 0 -0.26"/><axis xyz="0 1 0"/><limit lower="-1.5" upper="1.5" effort="10" velocity="6"/></joint>
  <link name="right_wrist">
    <inertial><origin xyz="0 0 0"/><mass value="0.3"/>
      <inertia ixx="0.000131" iyy="0.000131" izz="0.000131" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.033"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.033"/></geometry></collision>
  </link>
  <joint name="right_wrist_roll" type="revolute"><parent link="right_wrist"/><child link="right_palm"/>
    <origin xyz="0 0 0"/><axis xyz="1 0 0"/><limit lower="-1.5" upper="1.5" effort="10" velocity="6"/></joint>
  <link name="right_palm">
    <inertial><origin xyz="0 0 -0.06"/><mass value="0.4"/>
      <inertia ixx="0.000234" iyy="0.000377" izz="0.000184" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.06" rpy="0 0 0"/><geometry><box size="0.07 0.025 0.08"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.06" rpy="0 0 0"/><geometry><box size="0.07 0.025 0.08"/></geometry></collision>
  </link>
  <joint name="right_grip" type="fixed"><parent link="right_palm"/><child link="right_hand"/>
    <origin xyz="0 0 -0.1" rpy="3.141592653589793 0 0"/></joint>
  <link name="right_hand"/>
  <joint name="neck_yaw" type="revolute"><parent link="torso"/><child link="neck"/>
    <origin xyz="0 0 0.42"/><axis xyz="0 0 1"/><limit lower="-1.5" upper="1.5" effort="10" velocity="4"/></joint>
  <link name="neck">
    <inertial><origin xyz="0 0 0.05"/><mass value="0.3"/>
      <inertia ixx="0.000318" iyy="0.000318" izz="0.000135" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.05" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.1"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0.05" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.1"/></geometry></collision>
  </link>
  <joint name="neck_pitch" type="revolute"><parent link="neck"/><child link="head"/>
    <origin xyz="0 0 0.14"/><axis xyz="0 1 0"/><limit lower="-0.8" upper="1.2" effort="10" velocity="4"/></joint>
  <link name="head">
    <inertial><origin xyz="0.02 0 0"/><mass value="2"/>
      <inertia ixx="0.00702" iyy="0.00857" izz="0.00808" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.02 0 0" rpy="0 0 0"/><geometry><box size="0.17 0.14 0.15"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0.02 0 0" rpy="0 0 0"/><geometry><box size="0.17 0.14 0.15"/></geometry></collision>
  </link>
  <joint name="eyes" type="fixed"><parent link="head"/><child link="camera"/>
    <origin xyz="0.1 0 0" rpy="0 1.5707963267948966 0"/></joint>
  <link name="camera"/>
</robot>
