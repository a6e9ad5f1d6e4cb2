"""Services that know no mathematics: the cache, progress, limits and compiling."""
