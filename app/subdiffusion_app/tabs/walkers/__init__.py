"""Random walkers: why subdiffusion is slow."""
