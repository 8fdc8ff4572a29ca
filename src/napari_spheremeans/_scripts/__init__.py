"""Copy as Python: the chain of steps from the files to a result."""
