# The paper, at full size. docs/config.md lists every key.
seed: 2025
results: results
claims: true

experiments:
  # Table 1
  action_table:
    kind: action_table
    n: [0, 1]
    s: [-1, 1]
    B: 0.1
    xi0: 1
    steps_per_period: 2000
    periods: 5
    trajectories: 10000
    resamples: 5000

  # Figure 1
  local_optimality:
    kind: local_optimality
    n: 0
    s: -1
    xi0: 0
    steps_per_period: 160
    periods: 5
    amplitude: {from: 0, to: 2.0e-5, count: 200}
    trajectories: 1000

  # Figure 2
  stability:
    kind: stability
    n: 0
    s: 1
    xi0: 2
    steps_per_period: [100, 1000, 10000]
    periods: [0.001, 0.005, 0.007, 0.01, 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 1, 1.5, 2, 5, 10, 20,
              50, 70, 100, 150, 200, 250, 300, 400, 500, 1000]
    trajectories: 1000

  # Figure 3
  momentum:
    kind: path
    n: 1
    s: -1
    ky: 1.0e12
    xi0: origin
    steps_per_period: 1000
    periods: 1
    plot: {figures: mass_shell}

  # Figure 4
  shell:
    kind: path
    n: 1
    s: -1
    ky: 5.0e7
    xi0: origin
    steps_per_period: 100000
    periods: 1
    plot: {figures: residual}

  # Figure 4 shows one path. Its claim is judged on many.
  shell_ensemble:
    kind: path
    n: 1
    s: -1
    ky: 5.0e7
    xi0: origin
    steps_per_period: 2000
    periods: 1
    trajectories: 200
    thin: 10
    plot: {figures: residual}

  # Figures 5 and 6
  light_cone:
    kind: path
    n: 1
    s: -1
    ky: 1.0e12
    xi0: origin
    steps_per_period: 1200
    periods: 1
    plot: {figures: [worldline, causality]}
