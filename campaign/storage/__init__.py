"""What a campaign keeps on disk: the ledger, and the cube that is built from it."""
