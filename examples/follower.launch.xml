<launch>
  <arg name="robot" default="tb2"/>
  <arg name="neighbor" default="tb1"/>
  <node pkg="distdiff_ros" exec="observer_node" namespace="$(var robot)" output="screen">
    <param name="neighbors" value="['/$(var neighbor)/observer/output']"/>
    <param name="axes" value="x,y,yaw"/>
    <param name="period" value="0.02"/>
    <param name="derivative_bound" value="[1.0, 1.0, 3.0]"/>
    <param name="place" value="[-1.6, 0.0]"/>
    <param name="place_frame" value="path"/>
    <param name="output_frame" value="odom"/>
  </node>
  <executable cmd="python3 $(dirname)/controller.py --ros-args -r __ns:=/$(var robot)"/>
</launch>
