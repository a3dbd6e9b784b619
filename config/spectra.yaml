# Levels from the potential alone, by optimising the drift. See docs/spectrum.md.
seed: 2025
results: results/spectra

experiments:
  # The Landau ladder, from a first guess that is half as wide as it should be.
  ladder:
    kind: spectrum
    A: [0, 0, x, 0]
    n: {from: 0, to: 6, step: 1}
    s: [-1, 1]
    first_width: 0.5

  # B = sech^2(x/a), whose levels are N - N^2/2a^2, with N = n + (1 + s)/2 below a^2.
  sech2:
    kind: spectrum
    A: [0, 0, a*tanh(x/a), 0]
    parameters: {a: [2, 3, 6]}
    n: {from: 0, to: 5, step: 1}
    plot: {x: n}

  # B = x changes sign, and snake states run along that line.
  snake:
    kind: spectrum
    A: [0, 0, x^2/2, 0]
    n: [0, 1, 2, 3]
    s: 1
    kappa: {from: -3, to: 1.5, step: 0.3}

  # A magnetic dot: B = 1 - exp(-r^2/R^2) leaves a hole in the field.
  dot:
    kind: spectrum
    A: [0, -y*a, x*a, 0]
    definitions:
      u: (x^2 + y^2)/R^2
      a: (1 - (1 - exp(-u))/u)/2
    parameters: {R: 3}
    n: [0, 1, 2]
    m: {from: -12, to: 3, step: 1}
