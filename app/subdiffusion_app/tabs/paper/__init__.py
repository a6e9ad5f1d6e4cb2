"""The paper's tables and figure, recomputed."""
