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
  max_speed: 1.3                   # m/s, of the setpoint
  place_speed: 0.8                 # m/s, at which a rover catches up
leader:
  topic: /leader/odom
  type: Odometry
formation:
  frame: heading
  clearance: 0.7                   # between centres: a rover is 0.6 m across its wheels
  places: {first: [-0.8, 0.8], second: [-0.8, -0.8], third: [-1.6, -1.6]}
