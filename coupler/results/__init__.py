"""From solved years to a dataset, and from a dataset to files."""
