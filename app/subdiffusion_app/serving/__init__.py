"""Processes, threads, warming up, tidying, and all that reaches into Panel."""
