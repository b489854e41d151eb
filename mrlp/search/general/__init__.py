"""The compiled evaluator of the whole model. A run that the tuned kernels take never imports it."""
