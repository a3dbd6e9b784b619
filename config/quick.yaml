# Every rule and kind at a small size.
seed: 2025
results: results/quick

experiments:
  action_table:
    steps_per_period: 400
    trajectories: 1000
    resamples: 1000

  stability:
    steps_per_period: [100, 400]
    periods: [0.005, 0.02, 0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 20, 40]
    trajectories: 400
    resamples: 1000

  local_optimality:
    amplitude: {from: 0, to: 2.0e-5, count: 21}
    trajectories: 200

  path:
    kind: path
    plot: {figures: [causality]}

  evolution:
    n: 1
    steps_per_period: 200
    periods: {from: 0.05, to: 0.5, count: 10}
    trajectories: 5000
    frames: 3

  spectrum:
    A: [0, 0, x^2/2, 0]
    n: [0, 1]
