"""Fits to measurements. `driver` tells the story; read it first."""
