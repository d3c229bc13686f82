"""What a trained network needs: slots to train on, loading its model, and batches."""
