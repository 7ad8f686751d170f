"""Timed bursts out and timestamped samples in, through SoapySDR or pyadi-iio."""
