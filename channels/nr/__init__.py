"""5G NR: the slot, the DMRS, the transport block and HARQ, from TS 38.211, 38.212 and 38.214."""
