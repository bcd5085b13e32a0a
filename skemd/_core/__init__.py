"""What a step is. Start at `step.py`; docs/contributing.md has a worked example."""
