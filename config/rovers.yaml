# Six rovers start anywhere and huddle behind a leader, stretch into a chain that reaches far beyond
# the leader's radio, and gather again. All have the same settings but for their places.
robots: [ada, bo, cy, di, ed, flo]
topology: moving                # each hears whoever is in range, the leader included
observer:
  axes: x,y
  period: 0.05
  derivative_bound: 0.1         # m/s²: the leader's hardest acceleration
  noise_bound: 0.01             # m
leader:
  type: PoseStamped
  sine: {amplitude: [60, 4], omega: [0.006, 0.05]}   # it weaves along x at about 0.4 m/s
  noise: 0.01
formation:
  places: &huddle
    {ada: [-1, 0.6], bo: [-1, -0.6], cy: [-2, 0.6], di: [-2, -0.6], ed: [-3, 0.6], flo: [-3, -0.6]}

# The rest is for `simulate` and `check`. Live nodes ignore it.
network: {range: 4.0, delay: [0.01, 0.03], loss: 0.1}
vehicles: {model: unicycle, max_speed: 1.2, start: {random: 3.0}}
events:
  - {at: 25, formation: {shape: column, spacing: 2.5}}
  - {at: 65, formation: {places: *huddle}}
