"""Mechanisms that every part of the core uses."""
