"""Which stored runs count, and what their instances and configurations are called."""
