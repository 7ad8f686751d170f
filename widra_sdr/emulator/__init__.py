"""Clocks, motion, room and front ends: the only place that knows the truth."""
