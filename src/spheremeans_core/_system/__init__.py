"""Memory, cores, threads and progress."""
