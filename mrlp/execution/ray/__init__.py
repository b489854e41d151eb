"""Starting or joining Ray, and its actors as a pool of workers."""
