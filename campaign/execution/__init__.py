"""Tasks, the scheduler that orders them, and the executors that run them."""
