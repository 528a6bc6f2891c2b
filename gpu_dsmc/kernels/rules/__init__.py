"""Collision rules."""
