# Backgrounds other than the Landau gauge. docs/backgrounds.md shows how to write your own.
seed: 2025
results: results/backgrounds

experiments:
  # One field in two gauges.
  landau_gauge:
    kind: action_table
    n: [0, 1]
    s: -1
    trajectories: 20000

  symmetric_gauge:
    kind: action_table
    background: symmetric_gauge
    n: [0, 1]
    trajectories: 20000

  # One state in many gauges: its raw em stays, and its counterterm does not.
  gauges:
    kind: action_table
    background:
      A: [0, g*y, (1 + g)*x, 0]
      phi: exp(-x^2/2 - i*g*x*y - i*C*ct)
      parameters: {g: [-1, -0.5, 0, 0.5, 1]}
    integrator: split
    steps_per_period: 50
    trajectories: 20000

  symmetric_bowl:
    kind: local_optimality
    background: symmetric_gauge
    common_noise: true
    amplitude: {from: 0, to: 2.0e-5, count: 21}

  free:
    kind: path
    background: {name: free, parameters: {qx: 5.0e4}}
    plot: {figures: causality}

  # B = sech^2(x/a), which tends to the uniform field as a grows. At a = 4, paths reach its poles.
  sech2:
    kind: action_table
    background: {name: sech2, parameters: {a: [4, 12, 16, 32, 64]}}
    steps_per_period: 1000
    periods: 2
    trajectories: 20000

  volkov:
    kind: stability
    background: {name: volkov, parameters: {a: [1, 2]}}
    steps_per_period: 1000
    periods: {from: 0.01, to: 10, count: 61, scale: log}
    trajectories: 1000

  volkov_path:
    kind: path
    background: {name: volkov, parameters: {a: 1.0e5}}
    periods: 2
    plot: {figures: worldline}
