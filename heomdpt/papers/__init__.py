"""Published claims, checked against a run's tables."""
