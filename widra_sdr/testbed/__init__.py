"""Wires blocks into stations and runs them, on the emulator or on radios."""
