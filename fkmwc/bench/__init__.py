"""Experiments: a config becomes a plan, the plan is run, and its results are stored."""
