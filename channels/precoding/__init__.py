"""What a transmitter does with its knowledge of the channel: precoding and adaptation."""
