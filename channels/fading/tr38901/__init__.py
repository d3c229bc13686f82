"""The 3GPP models: tapped and clustered delay lines, and the urban macro and micro cells."""
