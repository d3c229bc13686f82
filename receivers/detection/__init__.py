"""From received values and a channel to symbols and LLRs: equalizers, tree searches, whitening."""
