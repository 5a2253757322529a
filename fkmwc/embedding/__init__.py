"""Choices made without labels: the distance, and the number of clusters."""
