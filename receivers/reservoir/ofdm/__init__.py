"""The windowed reservoir for MIMO-OFDM: `rc` and `rcnet`."""
