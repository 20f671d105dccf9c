"""The learned models: plain arrays, and the kernels that run them."""
