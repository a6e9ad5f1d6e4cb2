"""What serving needs: job threads, processes, warm-up, memory cleanup, and patches of Panel."""
