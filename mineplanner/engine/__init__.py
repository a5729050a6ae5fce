"""What the solvers share: settings, progress, results, kernels and SCIP."""
