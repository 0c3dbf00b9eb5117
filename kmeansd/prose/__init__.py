"""Turns texts into vectors, and names clusters of them by their keywords."""
