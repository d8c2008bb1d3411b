<?xml version="1.0"?>
<!-- Every kind of joint, with oblique axes, rotated inertial frames and a side branch. -->
<robot name="odd_arm">
  <link name="ground"/>
  <link name="foot"/>
  <link name="turret">
    <inertial><origin xyz="0 0.02 0.1" rpy="0.3 0.2 0.1"/><mass value="3"/>
      <inertia ixx="0.03" ixy="0.002" ixz="0" iyy="0.025" iyz="0.001" izz="0.02"/></inertial>
    <visual><origin xyz="0 0 0.15"/><geometry><cylinder radius="0.05" length="0.3"/></geometry></visual>
  </link>
  <link name="boom">
    <inertial><origin xyz="0.2 0 0"/><mass value="2"/>
      <inertia ixx="0.004" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.03"/></inertial>
    <visual><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.06 0.06"/></geometry></visual>
  </link>
  <link name="bracket">
    <inertial><origin xyz="0.01 0.02 0.03" rpy="1 0 0"/><mass value="0.5"/>
      <inertia ixx="0.001" ixy="0" ixz="0" iyy="0.002" iyz="0" izz="0.002"/></inertial>
  </link>
  <link name="slide">
    <inertial><origin xyz="0.05 0 0"/><mass value="1"/>
      <inertia ixx="0.002" ixy="0" ixz="0" iyy="0.005" iyz="0" izz="0.005"/></inertial>
  </link>
  <link name="hand">
    <inertial><origin xyz="0.02 0 0"/><mass value="0.4"/>
      <inertia ixx="0.001" ixy="0" ixz="0" iyy="0.001" iyz="0" izz="0.001"/></inertial>
  </link>
  <link name="flange"/>
  <link name="camera">
    <inertial><mass value="0.3"/><inertia ixx="0.001" ixy="0" ixz="0" iyy="0.001" iyz="0" izz="0.001"/></inertial>
  </link>
  <joint name="to_flange" type="fixed">
    <parent link="hand"/><child link="flange"/><origin xyz="0.1 0.02 0" rpy="0 1.2 0.4"/>
  </joint>
  <joint name="bolt" type="fixed">
    <parent link="ground"/><child link="foot"/><origin xyz="0.1 -0.2 0.05" rpy="0.1 0 0.5"/>
  </joint>
  <joint name="yaw" type="continuous">
    <parent link="foot"/><child link="turret"/><axis xyz="0 0 -1"/><limit effort="100" velocity="5"/>
  </joint>
  <joint name="pan" type="revolute">
    <parent link="turret"/><child link="camera"/><origin xyz="0 0.1 0.2"/>
    <limit lower="-1" upper="1" effort="5" velocity="5"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="turret"/><child link="boom"/><origin xyz="0 0 0.3" rpy="0 -0.4 0"/><axis xyz="0 0.8 0.6"/>
    <limit lower="-2" upper="2" effort="100" velocity="5"/>
  </joint>
  <joint name="weld" type="fixed">
    <parent link="boom"/><child link="bracket"/><origin xyz="0.4 0 0" rpy="0.2 0.3 0"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="bracket"/><child link="slide"/><limit lower="-0.2" upper="0.3" effort="200" velocity="2"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="slide"/><child link="hand"/><origin xyz="0.1 0 0"/><axis xyz="0 -1 0"/>
    <limit lower="-2" upper="2" effort="20" velocity="5"/>
  </joint>
</robot>
