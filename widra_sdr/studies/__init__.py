"""Sweeps, the paper's figures and the lessons."""
