"""Services without mathematics: caching, progress reports, size limits and compilation."""
