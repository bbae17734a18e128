# Three rovers in a chain, of which the first hears the leader's odometry.
robots: [first, second, third]
topology: path
leader_access: [first]
observer:
  axes: x,y,yaw
  period: 0.02
  derivative_bound: [10, 10, 10]   # on acceleration. A dead stop is as hard as the tyres' grip
  frame_id: map
  max_sigma: 0.1                   # how well a place must be known, to drive to it
leader:
  topic: /leader/odom
  type: Odometry
formation:
  frame: heading
  places: {first: [-0.8, 0.8], second: [-0.8, -0.8], third: [-1.6, -1.6]}
