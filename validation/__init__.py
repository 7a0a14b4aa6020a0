"""Simulators that check the theory."""
