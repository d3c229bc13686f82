"""Reservoir computing: a fixed recurrent network, and a readout fitted in every slot."""
