"""From a job and its network to a study: defaults, checks and state points."""
