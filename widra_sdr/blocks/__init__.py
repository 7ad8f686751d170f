"""Thin GNU Radio blocks over the plain packages."""
