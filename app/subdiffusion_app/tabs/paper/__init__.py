"""The Paper tab, which recomputes the paper's tables and figure."""
