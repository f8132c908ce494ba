"""The robot in Gazebo, under ``redundancy_ik_gazebo``. It needs no ROS."""
