"""Every figure of docs/performance.md. `make bench` runs all parts, `ONLY=march` some."""
