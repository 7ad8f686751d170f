"""Millimetre ranging from the carrier phase of 802.11ax frames."""
