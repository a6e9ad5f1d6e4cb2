"""The Theory tab, which tests the statements of the paper numerically."""
