"""From YAML to a checked workflow, to a job with its parameters, to a plan of tasks."""
