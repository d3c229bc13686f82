"""What lets many small slots on the grid be drawn at once, each with its own random numbers."""
