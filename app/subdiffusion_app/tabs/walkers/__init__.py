"""The Walkers tab, which shows with random walks why subdiffusion is slow."""
