# Three rovers in a chain, of which the first hears the leader's odometry.
robots: [first, second, third]
topology: path
leader_access: [first]
observer:
  axes: x,y,yaw
  period: 0.02
  derivative_bound: [10, 10, 10]   # on acceleration. A dead stop is as hard as the tyres' grip
  frame_id: map
leader:
  topic: /leader/odom
  type: Odometry
