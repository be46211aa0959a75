"""The linear state estimator and its accuracy."""
