"""A whole study as one BMI model, for other frameworks and other studies."""

from coupler.embedding.coupled import CoupledBmi

__all__ = ["CoupledBmi"]
