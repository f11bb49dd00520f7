<?xml version="1.0"?>
<package format="3">
  <name>delta_physics</name>
  <version>0.1.0</version>
  <description>Simulated machines with mass, motors, belts that stretch and an accelerometer.</description>
  <maintainer email="maintainers@delta.invalid">The delta maintainers</maintainer>
  <license>MIT</license>

  <!-- MuJoCo comes from pip: see docs/install.md. -->
  <exec_depend>delta_description</exec_depend>
  <exec_depend>delta_hardware</exec_depend>
  <exec_depend>delta_kinematics</exec_depend>
  <exec_depend>delta_motion</exec_depend>
  <exec_depend>g++</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
