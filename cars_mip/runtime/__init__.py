"""What every solver runs on: the state of a run, its thread and its compiled kernels."""
